//! Natural logarithms with a fixed order of operations. Stored hashes depend on their bits, and libm's vary by
//! platform.
//!
//! Both write `x = m * 2^e` with `m` within a factor √2 of 1, and sum the series of `ln m = 2 atanh((m-1)/(m+1))`.

/// For a positive, normal `x`. It has no branches, so that loops over it vectorise.
#[inline(always)]
pub fn ln32(x: f32) -> f32 {
    let exponent = (x.to_bits() as i32).wrapping_sub(0x3F35_04F3) >> 23;
    let m = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    let s = (m - 1.0) / (m + 1.0);
    let z = s * s;
    let series = (((z * (2.0 / 9.0) + 2.0 / 7.0) * z + 2.0 / 5.0) * z + 2.0 / 3.0) * z + 2.0;
    exponent as f32 * std::f32::consts::LN_2 + s * series
}

/// For a positive, normal `x`.
pub fn ln64(x: f64) -> f64 {
    let exponent = (x.to_bits() as i64).wrapping_sub(0x3FE6_A09E_667F_3BCD) >> 52;
    let m = f64::from_bits(x.to_bits().wrapping_sub((exponent << 52) as u64));
    let s = (m - 1.0) / (m + 1.0);
    let z = s * s;
    let series = (0..11).rev().fold(0.0, |sum, term| sum * z + 2.0 / f64::from(2 * term + 1));
    exponent as f64 * std::f64::consts::LN_2 + s * series
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn logarithms_agree_with_the_standard_library() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100_000 {
            let x = (rng.f64() * 70.0 - 35.0).exp();
            assert!((ln64(x) - x.ln()).abs() <= 1e-15 * x.ln().abs().max(1e-3), "{x}");
            let x = x as f32;
            assert!((ln32(x) - x.ln()).abs() <= 4e-7 * x.ln().abs(), "{x}");
        }
        assert_eq!((ln32(1.0), ln64(1.0)), (0.0, 0.0));
    }
}
