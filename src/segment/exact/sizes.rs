//! The four columns that give windows their size around their anchors, less what can be inferred.
//!
//! - Nine windows in ten have their last start at their anchor. Only the others, the *wide* ones, store a width.
//! - A wide window often *continues* its predecessor: the same key, one step further on. That implies its width, and
//!   where the predecessor ends.
//! - No window is shorter than the shortest of its group, so a window that reaches little to the left reaches at least
//!   the difference to the right.

use super::column::ColumnReader;
use crate::partition::CompactWindow;

/// Marks a reach to the right that is not stored.
const IMPLIED: u32 = u32::MAX;

#[derive(Default)]
pub struct Sizes {
    /// For each wide window, how many windows were skipped to reach it, and its width or 0 if it continues. For each
    /// window, its reach to the left. For each that is not continued, its reach to the right beyond the least.
    pub columns: [Vec<u32>; 4],
}

/// The least last end of a window, given the least difference between first start and last end.
#[inline(always)]
fn least_end(window: &CompactWindow, shortest: u32) -> u32 {
    window.first_end.max(window.first_start.wrapping_add(shortest))
}

impl Sizes {
    /// Fills the columns. Returns the number of wide windows, and the least difference between first start and last end.
    #[inline(always)]
    pub fn split(&mut self, windows: &[CompactWindow]) -> [u32; 2] {
        let shortest = windows.iter().map(|window| window.last_end - window.first_start).min().unwrap_or(0);
        let [skips, widths, lefts, rights] = &mut self.columns;
        lefts.clear();
        lefts.extend(windows.iter().map(|window| window.last_start - window.first_start));
        rights.clear();
        rights.extend(windows.iter().map(|window| window.last_end - least_end(window, shortest)));

        skips.resize(windows.len(), 0);
        let mut wide = 0;
        for (at, window) in windows.iter().enumerate() {
            skips[wide] = at as u32;
            wide += usize::from(window.last_start != window.first_end);
        }
        skips.truncate(wide);
        widths.clear();
        let (mut next, mut continued) = (0, false);
        for skip in skips {
            let (at, window) = (*skip as usize, &windows[*skip as usize]);
            (*skip, next) = (*skip - next, *skip + 1);
            let before = at.saturating_sub(1);
            let continues =
                (windows[before].last_start == window.last_start) & (windows[before].last_end + 1 == window.first_end);
            widths.push(if continues { 0 } else { window.first_end - window.last_start });
            rights[before] |= if continues { IMPLIED } else { 0 };
            continued |= continues;
        }
        if continued {
            let mut kept = 0;
            for at in 0..rights.len() {
                rights[kept] = rights[at];
                kept += usize::from(rights[at] != IMPLIED);
            }
            rights.truncate(kept);
        }
        [wide as u32, shortest]
    }

    /// Reads the columns and appends the windows, or returns `None` if they are not well formed.
    #[inline(always)]
    pub fn join(
        &mut self,
        mut reader: ColumnReader,
        buffer: &[u8],
        [wide, shortest]: [u32; 2],
        anchors: &[u32],
        windows: &mut Vec<CompactWindow>,
    ) -> Option<()> {
        let wide = Some(wide as usize).filter(|&wide| wide <= anchors.len())?;
        for column in 0..4 {
            let length = match column {
                0 | 1 => wide,
                2 => anchors.len(),
                _ => anchors.len() - self.columns[1].iter().filter(|&&width| width == 0).count(),
            };
            self.columns[column].resize(length, 0);
            reader.column(buffer, &mut self.columns[column])?;
        }
        let [skips, widths, lefts, rights] = &self.columns;

        // Until its end is known, a window has a last end of 0 if it is continued, and else of 1.
        windows.extend(anchors.iter().map(|&anchor| CompactWindow {
            first_start: 0,
            last_start: anchor,
            first_end: anchor,
            last_end: 1,
        }));
        let mut next = 0;
        for (&skip, &width) in skips.iter().zip(widths) {
            let at = next + skip as usize;
            let anchor = *anchors.get(at)?;
            windows[at].last_start = if width > 0 {
                anchor.checked_sub(width)?
            } else {
                let previous = &mut windows[at.checked_sub(1)?];
                previous.last_end = 0;
                previous.last_start
            };
            next = at + 1;
        }
        let (mut right, mut sound) = (0, true);
        for (at, (window, &left)) in windows.iter_mut().zip(lefts).enumerate() {
            window.first_start = window.last_start.wrapping_sub(left);
            let stored = least_end(window, shortest).wrapping_add(rights.get(right).copied().unwrap_or(0));
            let implied = anchors.get(at + 1).copied().unwrap_or(0).wrapping_sub(1);
            right += window.last_end as usize;
            window.last_end = if window.last_end == 1 { stored } else { implied };
            sound &= (window.first_start <= window.last_start) & (window.last_start <= window.first_end);
            sound &= (window.first_end <= window.last_end) & (window.last_end < u32::MAX);
        }
        sound.then_some(())
    }
}
