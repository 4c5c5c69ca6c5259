//! Declared properties: each in `holds` is true, and each in `fails` is false.

use halocline_runtime::analysis::Analysis;
use halocline_runtime::registry;
use halocline_stencils::{advection, transport};

mod holds {
    halocline_runtime::stencil! {
        use halocline_stencils::calculus::{avg, derivative, diff, divergence, laplacian};
        use halocline_stencils::delta::roma3;

        #[conservative] #[self_adjoint(f)] #[mirror_symmetric] #[permutation_symmetric]
        op diffusion(k, f) = sum(a, diff<a>(avg<a>(k) * diff<a>(f)));
        #[skew_adjoint] #[mirror_symmetric] #[permutation_symmetric]
        op slope<a>(f) = derivative<a, 1, 4>(f);
        #[skew_adjoint(c)]
        op split(u, c) = sum(j, diff<j>(u[j] * avg<j>(c))) - c * divergence(u) / 2;
        #[self_adjoint] #[conservative]
        op grad_div<i>(u) = diff<i>(divergence(u));
        #[mirror_symmetric(y, z)] #[permutation_symmetric(y, z)]
        op one_sided(f) = f - f[x - 1];
        #[conservative] #[mirror_symmetric]
        op pressure(rho, e) = laplacian(sqrt(e - 2 * rho));

        #[dims(2)] #[conservative(t -> next)] #[self_adjoint(t -> next)]
        kernel heat(t: Cells, next: &mut Cells, q: Cells, dt: Real) { next = t + dt * laplacian(t + q); }
        #[dims(2)] #[conservative(u)] #[mirror_symmetric] #[permutation_symmetric]
        kernel project(u: &mut Faces, p: Cells, g: Vector) -> (energy: Sum) {
            for i in axes { u[i] -= diff<i>(p * sum(j, g[j] * diff<j>(avg<j>(p)))); energy += u[i]^2; }
        }
        #[dims(2)] #[mirror_symmetric] #[permutation_symmetric]
        kernel radial(v: &mut [Cells; dims], u: &mut Faces, w: Profiles) {
            for i in axes { v[i] += coordinate[i] * w[i]; u[i] *= coordinate[i]^2; }
        }
        #[dims(2)] #[conservative(force -> u)] #[mirror_symmetric] #[permutation_symmetric]
        kernel push(u: &mut Faces, at: Vectors, force: Vectors) { u += spread<roma3>(force, at); }
    }
}

mod fails {
    halocline_runtime::stencil! {
        use halocline_stencils::calculus::{avg, derivative, diff, laplacian};

        #[conservative] #[self_adjoint(f)] #[skew_adjoint(f)]
        op scaled(k, f) = k * laplacian(f);
        #[self_adjoint] #[skew_adjoint] #[mirror_symmetric] #[permutation_symmetric]
        op one_sided(f) = f - f[x - 1];
        #[mirror_symmetric] #[self_adjoint]
        op far(f) = f[x + 3] + f[x - 2];
        #[conservative]
        op leaky(f) = laplacian(f) + 1e-9 * f;
        #[permutation_symmetric]
        op square_cells(f) = sum(a, f[a + 1] + f[a - 1]) / h[x]^2;
        #[self_adjoint]
        op nonlinear(f) = laplacian(f^2);
        #[self_adjoint]
        op elsewhere<a>(f) = avg<a>(f);
        #[mirror_symmetric]
        op only_leftwards(u, c) = sum(j, diff<j>(u[j] * if u[j] > 0 { c[j - 1/2] } else { avg<j>(c) }));
        #[conservative]
        op only_in_3d(f) = if dims == 3 { f } else { laplacian(f) };
        #[conservative] #[mirror_symmetric]
        op never_finite(f) = sqrt(-1 - f^2);
        #[conservative]
        op takes_a_number<a, order>(f) = derivative<a, 2, order>(f);

        #[dims(2)] #[conservative] #[mirror_symmetric(x)] #[mirror_symmetric(z)]
        kernel wrong_sign(u: &mut Faces, p: Cells) { for i in axes { u[i] += avg<i>(p); } }
        #[dims(2)] #[conservative(f -> next)]
        kernel template<op>(f: Cells, next: &mut Cells) { next = f + op(f); }
        kernel filled = template<one_way>;
        op one_way(f) = diff<x>(avg<x>(f)) + f / 1000;
    }
}

/// Each property that the declarations in a module claim, and whether it holds.
fn verdicts(module: &str) -> Vec<(String, Result<(), String>)> {
    let mut all = Vec::new();
    for it in registry::operators().into_iter().filter(|it| it.module.starts_with(module)) {
        all.extend(
            it.properties()
                .iter()
                .map(|law| (format!("{}: {}", it.item.name(), law.text), it.item.check(law))),
        );
    }
    for it in registry::kernels().into_iter().filter(|it| it.module.starts_with(module)) {
        let check =
            |law: &halocline_codegen::analysis::Property| law.check_kernel(vec![it.item.ir(2).unwrap()]);
        all.extend(
            it.properties().iter().map(|law| (format!("{}: {}", it.item.name(), law.text), check(law))),
        );
    }
    all
}

#[test]
fn true_properties_hold() {
    for (module, least) in [("properties::holds", 24), ("halocline_stencils", 34)] {
        let verdicts = verdicts(module);
        assert!(verdicts.len() >= least, "{verdicts:?}");
        verdicts.into_iter().for_each(|(claim, verdict)| assert_eq!(verdict, Ok(()), "{claim}"));
    }
}

#[test]
fn false_properties_fail_with_the_cause() {
    let verdicts = verdicts("properties::fails");
    assert!(verdicts.len() == 22 && verdicts.iter().all(|it| it.1.is_err()), "{verdicts:#?}");
    for (claim, cause) in [
        ("scaled: conservative", "in 2-D, the sum of `scaled(k, f)` is off by a relative"),
        ("one_sided: mirror_symmetric", "with x mirrored"),
        ("square_cells: permutation_symmetric", "with x and y swapped"),
        ("elsewhere: self_adjoint", "does not live where `f` does"),
        ("only_in_3d: conservative", "in 3-D"),
        ("never_finite: mirror_symmetric", "not finite"),
        ("takes_a_number: conservative", "axes as generics"),
        ("wrong_sign: mirror_symmetric(z)", "an axis that the grid does not have"),
        ("filled: conservative(f -> next)", "the sum of `next` is off"),
    ] {
        let found = verdicts.iter().find(|it| it.0 == claim).unwrap().1.clone().unwrap_err();
        assert!(found.contains(cause), "{claim}: {found}");
    }
}

#[test]
fn analyze_agrees_with_the_declarations() {
    for (operator, keeps_energy) in [
        (advection::central2(), true),
        (advection::skew(), true),
        (advection::central4(), true),
        (advection::quick(), false),
        (advection::weno5(), false),
        (transport::scalar_central2(), true),
        (transport::scalar_weno5(), false),
    ] {
        let Ok(Analysis::Operator(it)) = operator.analyse(&[]) else { panic!("{}", operator.name()) };
        let declared =
            registry::operators().into_iter().find(|it| it.item.name() == operator.name()).unwrap();
        let is_claimed = declared.properties().iter().any(|law| law.text == "conservative");
        assert_eq!((it.conservative, it.conserves_energy), (is_claimed, Some(keeps_energy)), "{}", it.call);
    }
}
