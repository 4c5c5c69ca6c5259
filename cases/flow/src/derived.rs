//! The cell-centred quantities of snapshots and pictures.

/// What files call the components of the velocity.
pub const VELOCITY: [&str; 3] = ["u", "v", "w"];

/// Something whose mean is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    Velocity(usize),
    /// Of two components, the lesser first.
    Product(usize, usize),
    Pressure,
    Scalar(usize),
}

impl Moment {
    /// The column or the field that holds the mean of the quantity with this `name`.
    pub fn label(self, name: &str) -> String {
        format!("{}_{name}", if let Self::Product(..) = self { "covariance" } else { "mean" })
    }
}

/// What each method works out in its own way.
#[derive(Clone, Copy)]
pub enum Primitive {
    Velocity(usize),
    Vorticity(usize),
    Pressure,
    Q,
}

#[derive(Clone, Copy)]
pub enum Quantity {
    Of(Primitive),
    /// By its place in the case.
    Scalar(usize),
    /// A running mean. That of a product has the product of the means taken from it.
    Mean(Moment),
}

/// The unit vector along an axis, counted round.
pub fn unit(axis: usize) -> [f64; 3] {
    std::array::from_fn(|a| f64::from(a == axis % 3))
}
