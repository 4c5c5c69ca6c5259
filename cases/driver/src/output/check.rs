//! The verdict of one of a run's self-checks.

use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Check {
    pub name: &'static str,
    pub passed: bool,
    /// The measured value and its limit. Left out where there was nothing to measure.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<f64>,
    /// What was found and where, with advice if the check failed.
    pub message: String,
}

impl Check {
    fn new(name: &'static str, passed: bool, [value, limit]: [f64; 2], found: String, advice: &str) -> Self {
        let message = if passed { found } else { format!("{found}, {advice}") };
        Self { name, passed, value: Some(value), limit: Some(limit), message }
    }

    pub fn at_most(name: &'static str, value: f64, limit: f64, found: String, advice: &str) -> Self {
        Self::new(name, value <= limit, [value, limit], found, advice)
    }

    pub fn at_least(name: &'static str, value: f64, limit: f64, found: String, advice: &str) -> Self {
        Self::new(name, value >= limit, [value, limit], found, advice)
    }

    pub fn passed(name: &'static str, message: String) -> Self {
        Self { name, passed: true, value: None, limit: None, message }
    }

    pub fn warning(&self) -> Option<String> {
        (!self.passed).then(|| self.message.clone())
    }
}
