//! Names every item that the documentation of release 1 shows.

use halocline::runtime;

mod items {
    mod m0 {
        use halocline::{
            BlockState, BodyState, Case, Error, Flow, Measures, Result, Scheme, Schemes, Stage, advection,
            delta, main, scalar_advection, stencil,
        };
    }
    mod m1 {
        use halocline::runtime::{
            Array, Axis, Block, Blocks, CellList, Cells, Condition, Conditions, Counts, Device, DirectSolver,
            Domain, Error, Faces, Fault, FaultKind, Field, Form, Grid, Instance, InstructionSet, Kernel,
            Lookup, Method, Operator, Precision, Profiles, Result, Schedule, Selection, Settings, Side, Site,
            Solver, Strategy, Traffic, Values, Vectors, View, ViewMut,
        };
    }
    mod m2 {
        use halocline::runtime::analysis::{
            Accuracy, Analysis, DeltaAnalysis, Moment, OperatorAnalysis, Spectrum, Wave,
        };
    }
    mod m3 {
        use halocline::runtime::tune::{Applied, Blocking, Candidate, Options, Split, Tuning, apply, tune};
    }
    mod m4 {
        use halocline::runtime::verify::{assert_correct, assert_snapshot, check, check_variants};
    }
    mod m5 {
        use halocline::stencils::advection::{carrier, central2, central4, quick, skew, skew_pair, weno5};
    }
    mod m6 {
        use halocline::stencils::calculus::{
            avg, derivative, diff, difference, divergence, laplacian, staggered,
        };
    }
    mod m7 {
        use halocline::stencils::delta::{bspline4, hat2, lagrange4, peskin4, roma3};
    }
    mod m8 {
        use halocline::stencils::transport::{scalar_central2, scalar_quick, scalar_weno5};
    }
    mod m9 {
        use halocline::stencils::upwind::{quick_value, weno5_value};
    }
}

halocline::stencil! {
    use halocline::stencils::advection::{carrier, central2, central4, quick, skew, skew_pair, weno5};
    use halocline::stencils::calculus::{avg, derivative, diff, difference, divergence, laplacian, staggered};
    use halocline::stencils::delta::{bspline4, hat2, lagrange4, peskin4, roma3};
    use halocline::stencils::transport::{scalar_central2, scalar_quick, scalar_weno5};
    use halocline::stencils::upwind::{quick_value, weno5_value};
}

fn main() {
    let _ = |it: &halocline::BlockState| _ = (&it.block, &it.velocity, &it.kinematic_pressure);
    let _ = (halocline::BlockState::scalar,);
    let _ = |it: &halocline::BodyState| {
        _ = (&it.position, &it.velocity, &it.attitude, &it.angular_velocity, &it.force, &it.torque)
    };
    let _ = (halocline::Case::domain, halocline::Case::from_toml);
    let _ = (
        halocline::Flow::is_finished,
        halocline::Flow::step,
        halocline::Flow::advance,
        halocline::Flow::finish,
        halocline::Flow::time,
        halocline::Flow::steps,
        halocline::Flow::blocks,
        halocline::Flow::states,
        halocline::Flow::block,
        halocline::Flow::velocity,
        halocline::Flow::kinematic_pressure,
        halocline::Flow::scalar,
        halocline::Flow::pressure_iterations,
        halocline::Flow::velocity_iterations,
        halocline::Flow::driving_force,
        halocline::Flow::measures,
        halocline::Flow::body,
        halocline::Flow::new,
    );
    let _ = |it: &halocline::Measures| _ = (&it.kinetic_energy, &it.max_divergence, &it.max_rate);
    let _ = (halocline::Scheme::kernels,);
    let _ = (
        halocline::Schemes::stock,
        halocline::Schemes::with,
        halocline::Schemes::with_operator,
        halocline::Schemes::with_kernel,
        halocline::Schemes::kernels,
    );
    let _ =
        |it: &halocline::Stage| _ = (&it.block, &it.u, &it.next, &it.rate, &it.gamma, &it.time, &it.index);
    let _ = (halocline::Stage::scalar,);
    let _ = (runtime::Array::view, runtime::Array::view_mut);
    let _ = (
        runtime::Axis::periodic,
        runtime::Axis::bounded,
        runtime::Axis::from_faces,
        runtime::Axis::wrapped,
        runtime::Axis::min,
        runtime::Axis::max,
        runtime::Axis::cells,
        runtime::Axis::is_periodic,
        runtime::Axis::is_even,
        runtime::Axis::core,
        runtime::Axis::spacing,
        runtime::Axis::coordinate,
        runtime::Axis::locate,
        runtime::Axis::width,
        runtime::Axis::faces,
    );
    let _ = (
        runtime::Block::new,
        runtime::Block::device,
        runtime::Block::grid,
        runtime::Block::precision,
        runtime::Block::ghost_layers,
        runtime::Block::cells,
        runtime::Block::sliding_cells,
        runtime::Block::faces,
        runtime::Block::array,
        runtime::Block::values,
        runtime::Block::vectors,
        runtime::Block::cell_list,
        runtime::Block::window,
        runtime::Block::markers,
    );
    let _ = (runtime::Blocks::new, runtime::Blocks::domain);
    let _ = |it: &runtime::Counts| {
        _ = (
            &it.launches,
            &it.warp_instructions,
            &it.flops,
            &it.sectors,
            &it.useful_bytes,
            &it.bytes_read,
            &it.bytes_written,
            &it.shared_turns,
            &it.bank_conflicts,
        )
    };
    let _ = (runtime::Counts::coalescing,);
    let _ = (
        runtime::Device::cpu,
        runtime::Device::cpu_with,
        runtime::Device::cuda,
        runtime::Device::nth_cuda,
        runtime::Device::cuda_sim,
        runtime::Device::backend_name,
        runtime::Device::is_cpu,
        runtime::Device::is_gpu,
        runtime::Device::threads,
        runtime::Device::synchronise,
        runtime::Device::set_schedule,
        runtime::Device::take_traffic,
    );
    let _ = (runtime::DirectSolver::new, runtime::DirectSolver::solve);
    let _ = (
        runtime::Domain::dims,
        runtime::Domain::grids,
        runtime::Domain::name,
        runtime::Domain::cell_count,
        runtime::Domain::neighbour,
        runtime::Domain::boundary,
    );
    let _ = (runtime::Faces::as_cells, runtime::Faces::as_cells_mut);
    let _ = |it: &runtime::Fault| _ = (&it.kind, &it.message, &it.kernel, &it.site);
    let _ = (
        runtime::Field::slide,
        runtime::Field::staggered_axis,
        runtime::Field::as_cells,
        runtime::Field::as_cells_mut,
        runtime::Field::view,
        runtime::Field::view_mut,
        runtime::Field::layer,
        runtime::Field::layer_mut,
        runtime::Field::layer_pair,
        runtime::Field::wrap,
    );
    let _ = |it: &runtime::Form| _ = (&it.dims, &it.stretched);
    let _ = (runtime::Form::new,);
    let _ = (
        runtime::Grid::new,
        runtime::Grid::dims,
        runtime::Grid::axes,
        runtime::Grid::shape,
        runtime::Grid::cell_count,
        runtime::Grid::spacing,
        runtime::Grid::point,
        runtime::Grid::form,
    );
    let _ = (runtime::Kernel::name, runtime::Kernel::forms, runtime::Kernel::halo);
    let _ = |it: &runtime::Lookup| _ = (&it.0,);
    let _ = (runtime::Operator::name, runtime::Operator::analyse, runtime::Operator::stable_step);
    let _ = |it: &runtime::Schedule| _ = (&it.strategy, &it.block, &it.depth, &it.min_blocks);
    let _ = (runtime::Schedule::new, runtime::Schedule::block_per_marker);
    let _ = (runtime::Selection::new, runtime::Selection::add, runtime::Selection::take);
    let _ = |it: &runtime::Settings| _ = (&it.method, &it.transform, &it.tolerance, &it.max_iterations);
    let _ = |it: &runtime::Side| _ = (&it.block, &it.axis, &it.upper);
    let _ = (runtime::Side::key, runtime::Side::opposite);
    let _ = |it: &runtime::Site| _ = (&it.block, &it.thread, &it.lines);
    let _ = (runtime::Solver::new,);
    let _ = |it: &runtime::Traffic| _ = (&it.kernels, &it.bytes_to_host, &it.bytes_to_device);
    let _ = (runtime::Values::to_vec, runtime::Values::view_mut);
    let _ = (runtime::Vectors::view, runtime::Vectors::view_mut, runtime::Vectors::to_vec);
    let _ = (runtime::View::shape, runtime::View::slice, runtime::View::to_vec);
    let _ = (
        runtime::ViewMut::shape,
        runtime::ViewMut::slice,
        runtime::ViewMut::reborrow,
        runtime::ViewMut::copy_from,
    );
    let _ = |it: &runtime::analysis::Accuracy| {
        _ = (&it.order, &it.order_method, &it.measured_order, &it.approximates, &it.leading_error)
    };
    let _ = (runtime::analysis::Accuracy::limit_formula, runtime::analysis::Accuracy::error_formula);
    let _ = |it: &runtime::analysis::DeltaAnalysis| {
        _ = (
            &it.order,
            &it.halo,
            &it.width,
            &it.moments,
            &it.even_points,
            &it.squares,
            &it.continuous,
            &it.profile,
        )
    };
    let _ = |it: &runtime::analysis::Moment| _ = (&it.least, &it.greatest);
    let _ = (runtime::analysis::Moment::is,);
    let _ = |it: &runtime::analysis::OperatorAnalysis| {
        _ = (
            &it.call,
            &it.location,
            &it.accuracy,
            &it.spectrum,
            &it.conservative,
            &it.conserves_energy,
            &it.halo,
            &it.dims,
            &it.flops,
            &it.bytes,
        )
    };
    let _ = |it: &runtime::analysis::Spectrum| _ = (&it.derivative, &it.modified_wavenumber, &it.stable_step);
    let _ = |it: &runtime::analysis::Wave| _ = (&it.kh, &it.real, &it.imaginary);
    let _ = |it: &runtime::tune::Applied| _ = (&it.tuned, &it.notes);
    let _ = |it: &runtime::tune::Blocking| _ = (&it.rows, &it.planes, &it.split, &it.streaming);
    let _ = |it: &runtime::tune::Options| _ = (&it.budget, &it.fresh);
    let _ = (runtime::tune::Options::within,);
    let _ = |it: &runtime::tune::Tuning| _ = (&it.is_estimate, &it.is_complete, &it.best, &it.speed_up);
    let _ = |it: &halocline::Error| {
        matches!(
            it,
            halocline::Error::Case { .. }
                | halocline::Error::Stopped { .. }
                | halocline::Error::Output { .. }
                | halocline::Error::Runtime { .. }
        )
    };
    let _ = |it: &runtime::Condition| {
        matches!(it, runtime::Condition::Dirichlet { .. } | runtime::Condition::Neumann { .. })
    };
    let _ = |it: &runtime::Error| {
        matches!(
            it,
            runtime::Error::Invalid { .. }
                | runtime::Error::Launch { .. }
                | runtime::Error::OutOfMemory { .. }
                | runtime::Error::Unavailable { .. }
                | runtime::Error::Compile { .. }
                | runtime::Error::Fault { .. }
                | runtime::Error::NotConverged { .. }
                | runtime::Error::Mismatch { .. }
        )
    };
    let _ = |it: &runtime::FaultKind| {
        matches!(
            it,
            runtime::FaultKind::OutOfBounds { .. }
                | runtime::FaultKind::Misaligned { .. }
                | runtime::FaultKind::Unwritten { .. }
                | runtime::FaultKind::Race { .. }
                | runtime::FaultKind::DivergentBarrier { .. }
                | runtime::FaultKind::IllegalLaunch { .. }
                | runtime::FaultKind::OutOfMemory { .. }
                | runtime::FaultKind::IllegalTransform { .. }
                | runtime::FaultKind::Trap { .. }
                | runtime::FaultKind::Unsupported { .. }
        )
    };
    let _ = |it: &runtime::InstructionSet| {
        matches!(
            it,
            runtime::InstructionSet::Scalar { .. }
                | runtime::InstructionSet::Avx2 { .. }
                | runtime::InstructionSet::Avx512 { .. }
                | runtime::InstructionSet::Neon { .. }
        )
    };
    let _ = (runtime::InstructionSet::available, runtime::InstructionSet::best);
    let _ = |it: &runtime::Method| {
        matches!(
            it,
            runtime::Method::Auto { .. } | runtime::Method::Direct { .. } | runtime::Method::Multigrid { .. }
        )
    };
    let _ = |it: &runtime::Precision| {
        matches!(it, runtime::Precision::F32 { .. } | runtime::Precision::F64 { .. })
    };
    let _ = (runtime::Precision::bytes, runtime::Precision::epsilon);
    let _ = |it: &runtime::Strategy| {
        matches!(
            it,
            runtime::Strategy::Tiled { .. }
                | runtime::Strategy::Marching { .. }
                | runtime::Strategy::Untiled { .. }
        )
    };
    let _ = (runtime::Strategy::name,);
    let _ = |it: &runtime::analysis::Analysis| {
        matches!(it, runtime::analysis::Analysis::Operator { .. } | runtime::analysis::Analysis::Delta { .. })
    };
    let _ = |it: &runtime::tune::Candidate| {
        matches!(
            it,
            runtime::tune::Candidate::Default { .. }
                | runtime::tune::Candidate::Cpu { .. }
                | runtime::tune::Candidate::Cuda { .. }
        )
    };
    let _ = |it: &runtime::tune::Split| {
        matches!(it, runtime::tune::Split::Planes { .. } | runtime::tune::Split::Rows { .. })
    };
}

/// A generic function can be named only by calling it.
fn generic(
    flow: &mut halocline::Flow,
    blocks: &runtime::Blocks,
    solver: &mut runtime::Solver,
    field: &mut runtime::Field,
    kernel: &runtime::Kernel,
) -> halocline::Result<()> {
    halocline::Case::load("case.toml", &[], &halocline::Schemes::stock())?;
    flow.deform_body("wing", |point, _| [point; 2])?;
    flow.edit_velocity(|_, _| Ok(()))?;
    flow.edit_kinematic_pressure(|_, _| Ok(()))?;
    flow.edit_scalar("T", |_, _| Ok(()))?;
    flow.add_to_stage(|_| Ok(()))?;
    blocks[0].profiles(|_, _| 0.0)?.set(0, |_| 1.0)?;
    blocks[0].device().install(|| ());
    blocks.exchange(std::slice::from_mut(field), |it| it)?;
    solver.solve(std::slice::from_mut(field), |it| it, &[], 0.0, 1.0, 0.0)?;
    runtime::Domain::new(Vec::new(), |_| true)?;
    field.fill(|_| 0.0)?;
    field.view().for_each(|_, _| ())?;
    field.view_mut().fill(|_| 0.0)?;
    let _ = (
        kernel.cuda_source(3, runtime::Precision::F64),
        kernel.rust_source(3),
        runtime::Instance::<()>::kernel,
    );
    Ok(())
}
