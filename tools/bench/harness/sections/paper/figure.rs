//! A figure of the paper's experiments: printed as tables here, and drawn by `plot.py`.

use serde::Serialize;

use crate::table::{head, number, row};

#[derive(Serialize)]
pub struct Figure {
    /// The plot's file name, without its ending.
    pub name: &'static str,
    pub panels: Vec<Panel>,
}

#[derive(Serialize)]
pub struct Panel {
    pub title: String,
    pub axis: Axis,
    pub series: Vec<Series>,
}

#[derive(Clone, Serialize)]
pub struct Axis {
    pub label: &'static str,
    pub values: Vec<usize>,
    pub logarithmic: bool,
}

/// One value per point of the axis. A slow method's series ends early.
#[derive(Serialize)]
pub struct Series {
    pub label: String,
    pub values: Vec<f64>,
}

impl Figure {
    pub fn print(&self) {
        for Panel { title, axis, series } in &self.panels {
            let labels = Vec::from_iter(series.iter().map(|series| &series.label[..]));
            head(title, &format!("{} | {}", axis.label, labels.join(" | ")));
            for (at, x) in axis.values.iter().enumerate() {
                let cells = series.iter().map(|series| series.values.get(at).map_or("not run".into(), |&y| number(y)));
                row!(x, Vec::from_iter(cells).join(" | "));
            }
        }
    }
}
