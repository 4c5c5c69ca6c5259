//! Real transforms with cuFFT's layouts and rules, computed by rustfft. Its scalar planner is fast
//! enough here, and the vectorised ones would double the time that this crate takes to build.
//!
//! Element `(x, y, z)` of transform `b` is at `b * distance + ((x * embed[1] + y) * embed[2] + z) * stride`,
//! counted in the elements of its side. The last axis is the one that is halved. Nothing is normalised.

use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlannerScalar};

use crate::fault::Result;
use crate::memory::Memory;
use crate::{Counts, Fault, FaultKind};

/// The direction of a real transform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FftKind {
    /// `R2C` or `D2Z`.
    RealToComplex,
    /// `C2R` or `Z2D`. The input must be Hermitian, and is destroyed.
    ComplexToReal,
}

/// One side of cuFFT's advanced layout.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Embedding {
    /// The allocated size along each axis, slowest first.
    pub embed: Vec<usize>,
    /// The distance between elements along the last axis.
    pub stride: usize,
    /// The distance between transforms.
    pub distance: usize,
}

/// A batch of transforms.
#[derive(Clone, Debug)]
pub struct FftPlan {
    kind: FftKind,
    real_bytes: usize,
    lengths: Vec<usize>,
    batch: usize,
    real: Embedding,
    complex: Embedding,
}

fn illegal<T>(message: String) -> Result<T> {
    Err(Fault::new(FaultKind::IllegalTransform, message))
}

impl FftPlan {
    /// As `cufftMakePlanMany`. `lengths` go slowest first, and `real_bytes` is 4 or 8. `layouts` are
    /// those of the input and the output; without them both are packed, as with a null `inembed`.
    pub fn new(
        kind: FftKind,
        real_bytes: usize,
        lengths: &[usize],
        batch: usize,
        layouts: Option<[Embedding; 2]>,
    ) -> Result<Self> {
        if !(1..=3).contains(&lengths.len())
            || lengths.contains(&0)
            || batch == 0
            || ![4, 8].contains(&real_bytes)
        {
            return illegal(format!("{batch} transforms of {lengths:?} points of {real_bytes} bytes"));
        }
        let packed = |embed: Vec<usize>| Embedding { distance: embed.iter().product(), embed, stride: 1 };
        let [real, complex] = match (layouts, kind) {
            (None, _) => [packed(lengths.to_vec()), packed(halved(lengths))],
            (Some(layouts), FftKind::RealToComplex) => layouts,
            (Some([input, output]), FftKind::ComplexToReal) => [output, input],
        };
        for (layout, shape) in [(&real, lengths.to_vec()), (&complex, halved(lengths))] {
            let fits = layout.embed.len() == shape.len()
                && layout.embed.iter().zip(&shape).all(|(embed, len)| embed >= len);
            if !fits || layout.stride == 0 || layout.distance == 0 {
                return illegal(format!("{shape:?} points do not fit {layout:?}"));
            }
        }
        Ok(Self { kind, real_bytes, lengths: lengths.to_vec(), batch, real, complex })
    }

    /// The direction of the transform, and the bytes of a real number.
    pub fn kind(&self) -> (FftKind, usize) {
        (self.kind, self.real_bytes)
    }

    pub(crate) fn execute(
        &self,
        memory: &mut Memory,
        input: u64,
        output: u64,
        counts: &mut Counts,
    ) -> Result<()> {
        let size = self.real_bytes;
        if let Some(address) = [input, output].into_iter().find(|address| address % (2 * size as u64) != 0) {
            let message =
                format!("{address:#x} is not aligned to a complex number, as even real data must be");
            return Err(Fault::new(FaultKind::Misaligned, message));
        }
        if input == output {
            return illegal("transforms in place are not simulated".into());
        }
        let half = halved(&self.lengths);
        let mut planner = FftPlannerScalar::new();
        let mut worst = Asymmetry::default();
        for transform in 0..self.batch {
            let reals = |base| self.real.addresses(&self.lengths, transform, base, size);
            let complexes = |base| self.complex.addresses(&half, transform, base, 2 * size);
            if self.kind == FftKind::RealToComplex {
                let points = reals(input).map(|address| read(memory, address, size).map(Complex64::from));
                let modes = self.forward(points.collect::<Result<_>>()?, &mut planner);
                for (address, mode) in complexes(output).zip(modes) {
                    write(memory, address, size, mode.re)?;
                    write(memory, address + size as u64, size, mode.im)?;
                }
            } else {
                let mut modes = Vec::new();
                for address in complexes(input) {
                    let (re, im) = (read(memory, address, size)?, read(memory, address + size as u64, size)?);
                    modes.push(Complex64::new(re, im));
                    memory.mark_unwritten(address, 2 * size)?;
                }
                for (address, point) in reals(output).zip(self.backward(modes, &mut planner, &mut worst)) {
                    write(memory, address, size, point)?;
                }
            }
        }
        let Asymmetry { imaginary, largest } = worst;
        if imaginary > largest * if size == 4 { 1e-4 } else { 1e-10 } {
            return illegal(format!("the input is not Hermitian: off by {imaginary:e} in {largest:e}"));
        }
        self.count(counts);
        Ok(())
    }

    /// Charges one read and one write of the data for each axis.
    fn count(&self, counts: &mut Counts) {
        let points = (self.batch * self.lengths.iter().product::<usize>()) as u64;
        let reals = points * self.real_bytes as u64;
        let complexes =
            (self.batch * halved(&self.lengths).iter().product::<usize>() * 2 * self.real_bytes) as u64;
        let further = (self.lengths.len() as u64 - 1) * complexes;
        let (read, written) =
            if self.kind == FftKind::RealToComplex { (reals, complexes) } else { (complexes, reals) };
        counts.launches += 1;
        counts.bytes_read += read + further;
        counts.bytes_written += written + further;
        counts.flops += (2.5 * points as f64 * (self.lengths.iter().product::<usize>() as f64).log2()) as u64;
    }

    fn forward(&self, mut points: Vec<Complex64>, planner: &mut FftPlannerScalar<f64>) -> Vec<Complex64> {
        let len = self.lengths[self.lengths.len() - 1];
        planner.plan_fft_forward(len).process(&mut points);
        let mut modes: Vec<_> = points.chunks(len).flat_map(|line| &line[..len / 2 + 1]).copied().collect();
        self.outer_axes(&mut modes, planner, FftDirection::Forward);
        modes
    }

    fn backward(
        &self,
        mut modes: Vec<Complex64>,
        planner: &mut FftPlannerScalar<f64>,
        worst: &mut Asymmetry,
    ) -> Vec<f64> {
        let len = self.lengths[self.lengths.len() - 1];
        self.outer_axes(&mut modes, planner, FftDirection::Inverse);
        let mut points = Vec::new();
        for line in modes.chunks(len / 2 + 1) {
            let own_mirrors = [0, if len.is_multiple_of(2) { len / 2 } else { 0 }];
            worst.imaginary =
                own_mirrors.iter().fold(worst.imaginary, |worst, &mode| worst.max(line[mode].im.abs()));
            worst.largest = line.iter().fold(worst.largest, |largest, mode| largest.max(mode.l1_norm()));
            points.extend(
                (0..len).map(|mode| if mode <= len / 2 { line[mode] } else { line[len - mode].conj() }),
            );
        }
        planner.plan_fft_inverse(len).process(&mut points);
        points.into_iter().map(|point| point.re).collect()
    }

    fn outer_axes(
        &self,
        modes: &mut [Complex64],
        planner: &mut FftPlannerScalar<f64>,
        direction: FftDirection,
    ) {
        let shape = halved(&self.lengths);
        for axis in 0..shape.len() - 1 {
            let (len, step) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
            let place = |n: usize| n / (len * step) * len * step + n / len % step + n % len * step;
            let mut lines: Vec<_> = (0..modes.len()).map(|n| modes[place(n)]).collect();
            planner.plan_fft(len, direction).process(&mut lines);
            lines.into_iter().enumerate().for_each(|(n, mode)| modes[place(n)] = mode);
        }
    }
}

/// The largest imaginary part among the modes that must be real, and the largest mode to compare it with.
#[derive(Default)]
struct Asymmetry {
    imaginary: f64,
    largest: f64,
}

impl Embedding {
    /// The address of each element of one transform, last axis fastest.
    fn addresses<'a>(
        &'a self,
        shape: &'a [usize],
        transform: usize,
        base: u64,
        size: usize,
    ) -> impl Iterator<Item = u64> + 'a {
        (0..shape.iter().product()).map(move |mut rest: usize| {
            let (mut element, mut step) = (transform * self.distance, self.stride);
            for (len, embed) in shape.iter().zip(&self.embed).rev() {
                (element, rest, step) = (element + rest % len * step, rest / len, step * embed);
            }
            base + (element * size) as u64
        })
    }
}

fn halved(lengths: &[usize]) -> Vec<usize> {
    let mut halved = lengths.to_vec();
    halved[lengths.len() - 1] = lengths[lengths.len() - 1] / 2 + 1;
    halved
}

fn read(memory: &mut Memory, address: u64, size: usize) -> Result<f64> {
    Ok(match *memory.bytes(address, size)? {
        [a, b, c, d] => f32::from_le_bytes([a, b, c, d]).into(),
        ref bytes => f64::from_le_bytes(bytes.try_into().expect("a number has four or eight bytes")),
    })
}

fn write(memory: &mut Memory, address: u64, size: usize, value: f64) -> Result<()> {
    match memory.bytes_mut(address, size)? {
        bytes @ [_, _, _, _] => bytes.copy_from_slice(&(value as f32).to_le_bytes()),
        bytes => bytes.copy_from_slice(&value.to_le_bytes()),
    }
    Ok(())
}
