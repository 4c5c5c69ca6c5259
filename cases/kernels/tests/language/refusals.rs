use halocline_kernels::runtime::{Axis, Error, Kernel, verify};

use crate::{block, cpu, error, filled};

halocline_kernels::stencil! {
    use halocline_kernels::stencils::calculus::{avg, derivative, diff, divergence};

    #[dims(2)]
    kernel second<form>(f: Cells, out: &mut Cells) {
        out = form(f);
    }

    op stock(f) = derivative<x, 2, 4>(f);
    op sixth(f) = derivative<x, 6, 2>(f);
    op faint(f) = f + 1e-9 * (f[x + 1] - 2 * f + f[x - 1]) / (h[x][x + 1/2] * h[x][x - 1/2]);
    op hidden(f) = if f > 100 { stock(f) } else { sqrt(-f) };
    op twice(f) = diff<x>(diff<x>(f)) + derivative<y, 2, 4>(f) * 0;
    op corrected(f) = derivative<x, 2, 2>(f) - (h[x][x + 1/2] - h[x][x - 1/2]) / h[x]^2 * derivative<x, 1, 2>(f);
    op damping(f) = h[x]^2 * derivative<x, 2, 2>(f) + diff<x>(avg<x>(f))^2 + f / h[x]^2 + derivative<y, 2, 4>(f);

    kernel stock_second = second<stock>;
    kernel stock_sixth = second<sixth>;
    kernel faint_second = second<faint>;
    kernel hidden_second = second<hidden>;
    kernel twice_second = second<twice>;
    kernel corrected_second = second<corrected>;
    kernel damping_second = second<damping>;

    #[dims(2)]
    kernel scale(f: &mut Cells, by: Profiles) {
        f *= by[x];
    }

    #[dims(2)]
    kernel sound(q: [Cells; 3], out: &mut Cells) {
        let c = sqrt((q[2] - q[1]^2 / q[0] / 2) / q[0]);
        out = max(c[x + 1], c) - min(c[x - 1], c);
    }

    #[dims(2)]
    kernel far_out<shift>(f: Cells, out: &mut Cells) {
        out = max(ln(f - shift), 0);
    }
    kernel blind = far_out<1000>;
    #[range(f = 1001..1010)]
    kernel guided = far_out<1000>;

    #[dims(2)]
    kernel flux(c: Cells, f: &mut Faces) {
        f = [1 + avg<a>(c) for a in axes];
    }

    #[dims(2)]
    kernel balance(f: Faces, out: &mut Cells) {
        out = divergence(f);
    }
}

#[test]
fn what_assumes_uniform_spacing_is_refused_on_a_stretched_axis() {
    let faces = Vec::from_iter((0..=200).map(|n| (f64::from(n) / 100.0).exp()));
    let block = block(&cpu(), &[Axis::from_faces(&faces).unwrap(), Axis::periodic(0.0, 1.0, 4)], 3);
    let (mut f, mut out) = (block.cells().unwrap(), block.cells().unwrap());
    f.padded_mut().fill(|[x, ..]| block.grid().axes()[0].coordinate(x as f64 - 2.5).powi(2)).unwrap();
    for wrong in [stock_second, stock_sixth, faint_second, hidden_second] {
        let refusal = second(&block, wrong, &f, &mut out).unwrap_err().to_string();
        assert!(refusal.contains("assumes uniform spacing along x"), "{refusal}");
    }
    second(&block, damping_second, &f, &mut out).unwrap();
    for right in [twice_second, corrected_second] {
        second(&block, right, &f, &mut out).unwrap();
        assert!((out.view().to_vec().unwrap()[100] - 2.0).abs() < 1e-3);
    }
    verify::check_variants(stock_second.kernel(), &cpu()).unwrap();
}

#[test]
fn arguments_of_another_block_of_the_same_shape_are_refused() {
    let device = cpu();
    let new = |along_x: Axis| block(&device, &[along_x, Axis::bounded(0.0, 1.0, 4)], 1);
    let own = new(Axis::bounded(0.0, 4.0, 4));
    let ones = |block: &halocline_kernels::runtime::Block| block.profiles(|_, _| 1.0).unwrap();
    for axis in [
        Axis::bounded(0.0, 100.0, 4),
        Axis::periodic(0.0, 4.0, 4),
        Axis::from_faces(&[0.0, 1.0, 2.0, 2.5, 4.0]).unwrap(),
    ] {
        let other = new(axis);
        for outcome in [
            scale(&own, &mut other.cells().unwrap(), &ones(&own)),
            scale(&own, &mut own.cells().unwrap(), &ones(&other)),
        ] {
            assert!(outcome.unwrap_err().to_string().contains("belongs to another block"));
        }
    }
    let mut twin = filled(&new(Axis::bounded(0.0, 4.0, 4)), |_| 3.0);
    scale(&own, &mut twin, &ones(&own)).unwrap();
    assert_eq!(error(&own, &twin, |_| 3.0), 0.0);
}

#[test]
fn verify_finds_inputs_or_says_that_it_has_none() {
    let check = |kernel: &'static Kernel| verify::check_variants(kernel, &cpu());
    assert!(check(&sound::KERNEL).is_ok() && check(guided.kernel()).is_ok());
    assert!(matches!(check(blind.kernel()), Err(Error::Unchecked(message)) if message.contains("#[range(")));
}

/// It runs itself in another process, to see the standard error.
#[test]
fn reading_a_last_face_that_a_kernel_left_out_is_warned_of() {
    if let Ok(mode) = std::env::var("LAST_FACES") {
        let axis = if mode == "periodic" { Axis::periodic(0.0, 1.0, 4) } else { Axis::bounded(0.0, 1.0, 4) };
        let block = block(&cpu(), &vec![axis; 2], 1);
        let (c, mut f, mut out) = (block.cells().unwrap(), block.faces().unwrap(), block.cells().unwrap());
        for _ in 0..2 {
            flux(&block, &c, &mut f).unwrap();
            (0..2).filter(|_| mode == "set").for_each(|a| f[a].layer_mut(a, 4).fill(|_| 1.0).unwrap());
            balance(&block, &f, &mut out).unwrap();
        }
        return;
    }
    let warnings = ["left", "set", "periodic"].map(|mode| {
        let mut command = std::process::Command::new(std::env::current_exe().unwrap());
        let done = command.arg("reading_a_last_face").env("LAST_FACES", mode).output().unwrap();
        assert!(done.status.success());
        String::from_utf8_lossy(&done.stderr).matches("`balance` reads the last faces of `f`").count()
    });
    assert_eq!(warnings, [1, 0, 0]);
}
