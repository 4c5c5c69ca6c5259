//! The cell-centred quantities of snapshots and pictures.

/// What files call the components of the velocity.
pub const VELOCITY: [&str; 3] = ["u", "v", "w"];

/// A quantity whose running mean is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    Velocity(usize),
    /// The product uᵢuⱼ of two components, with i ≤ j.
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

/// A quantity that the projection method and the lattice each compute in their own way.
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
    /// A scalar, by its index in the case.
    Scalar(usize),
    /// An output of a term, by the places of the term in the case and of the output in the term.
    Output(usize, usize),
    /// A running mean. For a product it is the covariance ⟨uᵢuⱼ⟩ − ⟨uᵢ⟩⟨uⱼ⟩.
    Mean(Moment),
}

/// The unit vector along axis `axis` modulo 3.
pub fn unit(axis: usize) -> [f64; 3] {
    std::array::from_fn(|a| f64::from(a == axis % 3))
}
