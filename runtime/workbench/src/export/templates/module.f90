!
! Arrays are indexed (x, y, z), ghosts included, and may be any section. Without `stat`, an error stops the
! program. With `stream`, the arrays must be in the memory of a GPU, and the CUDA kernel is launched.
module @NAME@
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private
  public :: halocline_array, halocline_grid

  ! These two are as in @NAME@.h.
  type, bind(c) :: halocline_array
    type(c_ptr) :: data = c_null_ptr
    integer(c_intptr_t) :: shape(3) = 1, stride(3) = 1
    integer(c_int) :: type = 0, read_only = 0
    type(c_ptr) :: stream = c_null_ptr
  end type

  type, bind(c) :: halocline_grid
    integer(c_int) :: dims = 0, cells(3) = 0, ghosts = 0, periodic(3) = 0
    real(c_double) :: spacing(3) = 0, origin(3) = 0
    type(halocline_array) :: faces(3)
  end type

  interface halocline_array
    module procedure @DESCRIBERS@
  end interface

  interface halocline_grid
    module procedure halocline_new_grid
  end interface
@INTERFACES@
contains

  ! Each list has an entry for each axis.
  function halocline_new_grid(cells, ghosts, spacing, origin, periodic) result(grid)
    integer, intent(in) :: cells(:)
    integer, intent(in), optional :: ghosts
    real(c_double), intent(in), optional :: spacing(:), origin(:)
    logical, intent(in), optional :: periodic(:)
    type(halocline_grid) :: grid
    logical :: fits
    fits = size(cells) <= 3
    if (present(spacing)) fits = fits .and. size(spacing) == size(cells)
    if (present(origin)) fits = fits .and. size(origin) == size(cells)
    if (present(periodic)) fits = fits .and. size(periodic) == size(cells)
    if (.not. fits) error stop 'halocline_grid: each list needs one entry for each of 2 or 3 axes'
    grid%dims = size(cells)
    grid%cells(:grid%dims) = cells
    if (present(ghosts)) grid%ghosts = ghosts
    if (present(spacing)) grid%spacing(:grid%dims) = spacing
    if (present(origin)) grid%origin(:grid%dims) = origin
    if (present(periodic)) grid%periodic(:grid%dims) = merge(1, 0, periodic)
  end function

  ! `next` has the address of the entry after the first along each axis.
  function halocline_strided(type, bytes, lengths, first, next) result(array)
    integer, intent(in) :: type, bytes, lengths(:)
    type(c_ptr), intent(in) :: first, next(:)
    type(halocline_array) :: array
    integer(c_intptr_t) :: gap
    integer :: axis
    array%type = type
    array%data = first
    array%shape(:size(lengths)) = lengths
    do axis = 1, size(next)
      gap = transfer(next(axis), gap) - transfer(first, gap)
      array%stride(axis) = gap / bytes
      if (mod(gap, int(bytes, c_intptr_t)) /= 0) array%type = 0
    end do
  end function
@DESCRIBER_BODIES@
  ! Checks what C cannot see: a rank, or a number of components.
  subroutine halocline_expect(given, wanted, what, status, message)
    integer, intent(in) :: given, wanted
    character(*), intent(in) :: what
    integer(c_int), intent(inout) :: status
    character(256), intent(inout) :: message
    if (status /= 0 .or. given == wanted) return
    status = 2
    write (message, '(a, " is ", i0, ", but must be ", i0, a)') what, given, wanted, c_null_char
  end subroutine

  subroutine halocline_finish(status, message, stat, errmsg)
    integer(c_int), intent(in) :: status
    character(256), intent(in) :: message
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (present(stat)) stat = status
    if (status == 0) return
    if (present(errmsg)) errmsg = message(:index(message, c_null_char) - 1)
    if (present(stat)) return
    write (error_unit, '(a)') message(:index(message, c_null_char) - 1)
    error stop 1
  end subroutine
@SUBROUTINES@
end module
