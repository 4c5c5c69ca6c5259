//! The Fortran module. Each kernel is a generic subroutine that takes Fortran's own arrays.

use halocline_codegen::AXES;
use halocline_codegen::emit::names::{Names, identifier};
use halocline_codegen::signature::Type;
use halocline_runtime::Precision;

use super::{BANNER, File, Function, Variant, components, fill};

/// What a subroutine declares itself, or uses from the module.
const TAKEN: &str = "c_char c_double c_float c_int c_null_char c_ptr component errmsg grid halocline_array \
    halocline_expect halocline_finish halocline_grid message on_cpu on_gpu present size stat status stream";

/// A fresh name within Fortran's 63 characters.
fn fresh(names: &mut Names, wanted: &str) -> String {
    let name = identifier(wanted);
    names.fresh(&name[..name.len().min(58)])
}

pub fn module(name: &str, functions: &[Function<'_>]) -> File {
    let mut names = Names::new(&format!("{name} {TAKEN}"));
    let generics = Vec::from_iter(functions.iter().map(|it| fresh(&mut names, &it.cpu)));
    let (mut interfaces, mut subroutines) = (String::new(), String::new());
    for (function, generic) in functions.iter().zip(generics) {
        // Fortran refuses two specific subroutines whose arguments have the same kinds and ranks.
        let params = &function.signature().params;
        let shows_dims =
            params.iter().any(|it| !(it.ty.is_scalar() || matches!(it.ty, Type::Values | Type::CellList)));
        let shows_precision = params.iter().any(|it| !(it.ty.is_scalar() || it.ty == Type::CellList));
        let first = &function.variants[0];
        let is_distinct = |it: &&Variant| {
            !it.form.stretched
                && (shows_dims || it.form.dims == first.form.dims)
                && (shows_precision || it.precision == first.precision)
        };
        interfaces +=
            &format!("\n  ! {}\n  public :: {generic}\n  interface {generic}\n", function.summary());
        for variant in function.variants.iter().filter(is_distinct) {
            let specific =
                fresh(&mut names, &format!("{generic}_{}d_{}", variant.form.dims, variant.precision));
            interfaces += &format!("    module procedure {specific}\n");
            subroutines += &subroutine(name, function, variant, &specific, shows_dims);
        }
        interfaces += "  end interface\n";
    }
    let reals = [("f32", "real(c_float)", 1, 4), ("f64", "real(c_double)", 2, 8)];
    let kinds = reals.into_iter().flat_map(|kind| [1, 2, 3].map(|rank| (kind, rank)));
    let (describers, bodies): (Vec<_>, String) =
        kinds.chain([(("int", "integer(c_int)", 3, 4), 2)]).map(|(kind, rank)| describer(kind, rank)).unzip();
    let describers = describers.join(", &\n      ");
    let values = [
        ("NAME", name),
        ("DESCRIBERS", &describers),
        ("DESCRIBER_BODIES", &bodies),
        ("INTERFACES", &interfaces),
        ("SUBROUTINES", &subroutines),
    ];
    let text = String::from_iter(fill(include_str!("templates/module.f90"), &values).lines().map(wrapped));
    (format!("{name}.f90"), format!("! {BANNER}.\n{text}"))
}

/// A line within Fortran's 132 characters. With `&` on both sides, it may be cut anywhere.
fn wrapped(line: &str) -> String {
    if line.len() <= 132 {
        return format!("{line}\n");
    }
    let (start, rest) = line.split_at(line.floor_char_boundary(120));
    let (end, again) = if line.trim_start().starts_with('!') { ("", '!') } else { ("&", '&') };
    format!("{start}{end}\n{}", wrapped(&format!("  {again}{rest}")))
}

fn colons(rank: usize) -> String {
    vec![":"; rank].join(", ")
}

/// The name and the text of a function that finds the strides of an array from the addresses of its entries.
fn describer((label, ty, code, bytes): (&str, &str, usize, usize), rank: usize) -> (String, String) {
    let address = |along: usize| {
        let index = |axis| if axis == along { format!("min(2, size(a, {axis}))") } else { "1".into() };
        format!("c_loc(a({}))", Vec::from_iter((1..=rank).map(index)).join(", "))
    };
    let (name, colons, first) = (format!("halocline_{label}_{rank}"), colons(rank), address(0));
    let next = Vec::from_iter((1..=rank).map(address)).join(", ");
    let text = format!(
        "
  function {name}(a) result(array)
    {ty}, intent(in), target :: a({colons})
    type(halocline_array) :: array
    array = halocline_strided({code}, {bytes}, shape(a), c_null_ptr, [c_ptr ::])
    if (size(a) > 0) array = halocline_strided({code}, {bytes}, shape(a), {first}, &
      [{next}])
  end function
"
    );
    (name, text)
}

/// The parts of one specific subroutine.
#[derive(Default)]
struct Parts {
    dummies: Vec<String>,
    declarations: Vec<String>,
    /// Each number that must equal another, with its name in a message.
    expected: Vec<(String, String, String)>,
    /// For each argument of the C function: its declaration, and what is passed.
    passed: Vec<(&'static str, &'static str, String)>,
    after: Vec<String>,
}

impl Parts {
    fn new(library: &str, specific: &str, function: &Function<'_>, variant: &Variant) -> Self {
        let (signature, dims, mut parts) = (function.signature(), variant.form.dims, Self::default());
        let mut names = Names::new(&format!("{library} {specific} {TAKEN}"));
        let kind = if variant.precision == Precision::F32 { "c_float" } else { "c_double" };
        for param in &signature.params {
            let (ty, count) = (param.ty, components(param.ty)[dims - 2]);
            let own = match ty {
                Type::Faces | Type::Edges | Type::Vectors | Type::Profiles => Vec::from_iter(
                    AXES[..dims].iter().map(|axis| fresh(&mut names, &format!("{}_{axis}", param.name))),
                ),
                _ => vec![fresh(&mut names, &param.name)],
            };
            let (name, is_stacked) =
                (&own[0], matches!(ty, Type::CellArray(_) | Type::CellSlice(_) | Type::FaceArray(_)));
            let rank = match ty {
                Type::Real => 0,
                Type::Vector | Type::Values | Type::Vectors | Type::Profiles => 1,
                Type::CellList => 2,
                _ => dims + usize::from(is_stacked),
            };
            let shape = if rank == 0 { String::new() } else { format!("({})", colons(rank)) };
            let number = if ty == Type::CellList { "integer(c_int)".into() } else { format!("real({kind})") };
            let (intent, target) =
                (if param.mutable { "inout" } else { "in" }, if ty.is_scalar() { "" } else { ", target" });
            parts.declarations.extend(
                own.iter().map(|name| format!("{number}, intent({intent}){target} :: {name}{shape}")),
            );

            let described = Vec::from_iter(own.iter().map(|name| format!("halocline_array({name})")))
                .join(", &\n         ");
            parts.passed.push(match ty {
                Type::Real => ("real(c_double), value", "", format!("real({name}, c_double)")),
                Type::Vector => {
                    parts.expected.push((
                        format!("size({name})"),
                        "grid%dims".into(),
                        format!("the size of {name}"),
                    ));
                    ("real(c_double)", "(*)", format!("real({name}, c_double)"))
                }
                _ if is_stacked => {
                    parts.expected.push((
                        format!("size({name}, {rank})"),
                        count.to_string(),
                        format!("the last extent of {name}"),
                    ));
                    let each = format!("halocline_array({name}({}, component))", colons(dims));
                    ("type(halocline_array)", "(*)", format!("[({each}, component = 1, {count})]"))
                }
                _ if count > 0 => ("type(halocline_array)", "(*)", format!("[{described}]")),
                _ => ("type(halocline_array), value", "", described),
            });
            parts.dummies.extend(own);
        }
        let mut first = 1;
        for reduction in &signature.reductions {
            let (name, length) = (fresh(&mut names, &reduction.name), reduction.length);
            let shape = length.map_or(String::new(), |length| format!("({length})"));
            let range = length.map_or(first.to_string(), |length| format!("{first}:{}", first + length - 1));
            parts.declarations.push(format!("real({kind}), intent(out) :: {name}{shape}"));
            parts.passed.push(("real(c_double)", "(*)", format!("totals({first})")));
            parts.after.push(format!("if (status == 0) {name} = real(totals({range}), {kind})"));
            parts.dummies.push(name);
            first += length.unwrap_or(1);
        }
        parts.declarations.extend((first > 1).then(|| format!("real(c_double) :: totals({})", first - 1)));
        let has_loop = parts.passed.iter().any(|(.., value)| value.starts_with("[("));
        parts.declarations.extend(has_loop.then(|| "integer :: component".into()));
        parts
    }
}

fn subroutine(
    library: &str,
    function: &Function<'_>,
    variant: &Variant,
    specific: &str,
    shows_dims: bool,
) -> String {
    let Parts { dummies, declarations, mut expected, passed, after } =
        Parts::new(library, specific, function, variant);
    if shows_dims {
        expected.insert(
            0,
            ("grid%dims".into(), variant.form.dims.to_string(), "for these arrays grid%dims".into()),
        );
    }
    let lines = |lines: &[String]| String::from_iter(lines.iter().map(|line| format!("\n    {line}")));
    let continued = |items: &mut dyn Iterator<Item = &String>| {
        String::from_iter(items.map(|it| format!(" &\n        {it},")))
    };
    let formal = Vec::from_iter((1..=passed.len()).map(|n| format!("a{n}")));
    let interface = |name: &str, label: &str, stream: &str| {
        let declared = passed
            .iter()
            .zip(&formal)
            .map(|((ty, shape, _), name)| format!("\n        {ty} :: {name}{shape}"));
        let (list, declared) = (continued(&mut formal.iter()), String::from_iter(declared));
        let declared_stream = if stream.is_empty() { "" } else { "\n        type(c_ptr), value :: stream" };
        format!(
            "
      integer(c_int) function {name}(grid,{list}{stream} message) &
          bind(c, name='{label}')
        import :: c_char, c_double, c_int, c_ptr, halocline_array, halocline_grid
        type(halocline_grid), intent(in) :: grid{declared}{declared_stream}
        character(kind=c_char) :: message(*)
      end function"
        )
    };
    let checks = expected.iter().map(|(given, wanted, what)| {
        format!(
            "call halocline_expect({given}, {wanted}, &\n      '{}: ' // &\n      '{what}', status, message)",
            function.stem
        )
    });
    let values = [
        ("SPECIFIC", specific),
        ("DUMMIES", &continued(&mut dummies.iter())),
        ("DECLARATIONS", &lines(&declarations)),
        (
            "INTERFACES",
            &(interface("on_cpu", &function.cpu, "") + &interface("on_gpu", &function.cuda, " stream,")),
        ),
        ("CHECKS", &lines(&Vec::from_iter(checks))),
        ("PASSED", &continued(&mut passed.iter().map(|(.., value)| value))),
        ("RESULTS", &lines(&after)),
    ];
    fill(include_str!("templates/subroutine.f90"), &values)
}
