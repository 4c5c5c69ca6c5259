.PHONY: demo lint check test valgrind properties test-install nvrtc bench

# Builds Halocline and runs the flow past a sphere. The results go to out/demo.
demo:
	scripts/packages.sh linker pkg-config hdf5
	cargo build --release --locked -p halocline
	cargo run --release --locked -p halocline -- run sphere-demo --out out/demo --overwrite

lint:
	scripts/packages.sh linker pkg-config hdf5 mpi libclang pkill
	scripts/nvrtc.sh
	scripts/rust-components.sh
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --features mpi --locked -- -D warnings

# The quick loop: formatting, lints and the fast tests.
check: lint
	cargo test --workspace --features mpi --locked --lib --test layers --test heat

# Checks formatting and lints, and runs every test. Needs no GPU.
test: lint
	scripts/packages.sh cmake gfortran
	scripts/nvrtc.sh 13
	scripts/venv.sh export numpy >/dev/null
	cargo test --workspace --features mpi --locked
	scripts/test-python.sh
	RUSTDOCFLAGS="-D warnings" cargo doc --workspace --no-deps --features mpi --locked
	scripts/without-mpi.sh
	scripts/lint-python.sh

# Runs verify and a few small flows under valgrind's memory checker.
valgrind:
	scripts/packages.sh linker pkg-config hdf5 valgrind
	cargo build --release --locked -p halocline
	scripts/valgrind.sh

# Tries the properties of the physics on random flows. SEEDS chooses them, as in SEEDS=300..1000.
SEEDS = 0..300
properties:
	scripts/packages.sh linker pkg-config hdf5
	PROPERTY_SEEDS=$(SEEDS) cargo test --release --locked -p halocline --test physics properties -- --nocapture

# Installs from git and from the packaged crates, and builds the crates of `halocline new` with Cargo. Each is a whole build.
test-install:
	scripts/packages.sh linker pkg-config hdf5 mpi libclang cmake gfortran
	scripts/nvrtc.sh
	scripts/test-install.sh git package
	REAL_CARGO=1 cargo test --workspace --features mpi --locked --test suite new_crates

# Installs NVIDIA's run-time CUDA compiler into the user's cache.
nvrtc:
	scripts/nvrtc.sh

# Measures speed beside release 1, Devito, Halide, pystencils and lbmpy, and beside the programs CANS=, SNAC= and SNAC_FFT=.
# SECTIONS chooses among cases, start-up, kernels, steps, domains, bodies, immersed, lattice, ranks, scaling, traffic, export and schemes.
bench:
	scripts/packages.sh linker pkg-config hdf5 mpi libclang cmake
	scripts/nvrtc.sh
	peers=$$(scripts/venv.sh peers devito==4.8.23 pystencils==2.0 lbmpy==2.0 halide==21.0.0) && \
		release=$(if $(filter cases,$(or $(SECTIONS),cases)),$$(scripts/release-1.sh)) && \
		PEERS=$$peers RELEASE_1=$$release CANS="$(abspath $(CANS))" SNAC="$(abspath $(SNAC))" SNAC_FFT="$(abspath $(SNAC_FFT))" \
		cargo bench --locked --workspace --features mpi --bench step --bench export --bench schemes -- $(SECTIONS)
