# `cargo run` and `cargo test` for a crate from `halocline new`, on the libraries in $BUILT. Cargo itself would
# compile all of Halocline again for it, which `make test-install` lets it do.
cargo() {
    if ! cmp -s src/lib.rs target/lib.rs; then
        command cargo tree --quiet --offline --depth 0 >&2 || return
        paths=$(sed -n 's/^cargo::*rustc-link-search=/-L/p' "$BUILT"/build/*/output)
        library=halocline
        if grep -q 'package = "halocline-kernels"' Cargo.toml; then library=halocline_kernels; fi
        for unit in '--crate-type=lib --crate-name=operators src/lib.rs' src/main.rs '--test tests/kernels.rs'; do
            # shellcheck disable=SC2086 # Several words each.
            rustc --edition=2024 -Copt-level=2 --out-dir=target -Ltarget -Ldependency="$BUILT/deps" $paths \
                --extern=halocline="$BUILT/lib$library.rlib" --extern=operators $unit || return
        done
        cp src/lib.rs target/lib.rs
    fi
    case $1 in
        run) shift 2 && target/main "$@" ;;
        build) mkdir -p target/debug && cp target/main "target/debug/${PWD##*/}" ;;
        test) target/kernels ;;
        *) return 1 ;;
    esac
}
