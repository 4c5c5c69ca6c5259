! Reads the arguments of five calls into sections of larger arrays, and prints the results.
program caller
  use, intrinsic :: iso_fortran_env, only: sp => real32, dp => real64
  use, intrinsic :: iso_c_binding, only: c_null_ptr
  use kernels
  use other, only: other_wave
  implicit none
  integer, parameter :: nx = 19, ny = 7, nz = 5, g = 4, markers = 150
  character(*), parameter :: each = '(es26.17e3)'
  real(dp), parameter :: h(3) = [0.125_dp, 0.375_dp, 0.5_dp], corner(3) = -1
  type(halocline_grid) :: solid, flat, stretched
  real(dp) :: u(1-g:nx+g+3, 1-g:ny+g, 1-g:nz+g), old(1-g:nx+g, 1-g:ny+g, 1-g:nz+g), c2(2, nx+2*g, ny+2*g, nz+2*g)
  real(sp) :: single(nx+2*g, ny+2*g, nz+2*g, 3), dt2
  real(dp) :: f(nx+2*g, ny+2*g, 6), scalars(4), totals(5), along_x(nx+2*g), along_y(ny+2*g), table(4, 3)
  real(dp) :: position(2, markers), strength(markers)
  real(dp), target :: faces(-g:nx+g)
  character(200) :: message
  integer :: i, stat

  solid = halocline_grid([nx, ny, nz], ghosts=g, spacing=h)
  read *, u(:nx+g, :, :), old, c2(2, :, :, :), scalars(1)
  call kernels_wave(solid, u, old, c2(2, :, :, :), scalars(1), stat=stat, errmsg=message)
  if (stat == 0 .or. index(message, '`u` has 30 entries along x') == 0) error stop message
  call kernels_wave(solid, u(:nx+g, :, :), old, c2(2, :, :, :), scalars(1))
  print each, old

  read *, single, dt2
  call other_wave(solid, single(:, :, :, 1), single(:, :, :, 2), single(:, :, :, 3), dt2, stream=c_null_ptr, &
    stat=stat, errmsg=message)
  if (stat == 0 .or. index(message, 'built without CUDA') == 0) error stop message
  call other_wave(solid, single(:, :, :, 1), single(:, :, :, 2), single(:, :, :, 3), dt2)
  print each, single(:, :, :, 2)

  flat = halocline_grid([nx, ny], g, h(:2), corner(:2), [.false., .true.])
  read *, f(:, :, :3), scalars
  call kernels_lambda(solid, f(:, :, 1), f(:, :, 2), f(:, :, 3), scalars(1), scalars(2), scalars(3:4), &
    totals(1), totals(2), totals(3), totals(4:5), stat=stat, errmsg=message)
  if (stat == 0 .or. index(message, 'grid%dims is 3, but must be 2') == 0) error stop message
  call kernels_lambda(flat, f(:, :, 1), f(:, :, 2), f(:, :, 3), scalars(1), scalars(2), scalars(3:4), &
    totals(1), totals(2), totals(3), totals(4:5))
  print each, f(:, :, 2:3), totals

  faces = [(-1 + h(1) * (i + (i - min(max(i, 1), nx - 1)) * abs(i - min(max(i, 1), nx - 1)) / 8.0_dp), i = -g, nx + g)]
  stretched = flat
  stretched%faces(1) = halocline_array(faces)
  read *, f(:, :, :2), along_x, along_y, table, f(:, :, 3:)
  call kernels_staggered(stretched, f(:, :, :1), along_x, along_y, table, f(:, :, 3), f(:, :, 4), f(:, :, 5:), &
    stat=stat, errmsg=message)
  if (stat == 0 .or. index(message, 'the last extent of f is 1, but must be 2') == 0) error stop message
  call kernels_staggered(stretched, f(:, :, :2), along_x, along_y, table, f(:, :, 3), f(:, :, 4), f(:, :, 5:))
  print each, f(:, :, 3:)

  read *, f(:, :, :4), position(1, :), position(2, :), strength
  call kernels_exchange(flat, f(:, :, 1), f(:, :, 2), f(:, :, 3), f(:, :, 4), position(1, :), position(2, :), &
    strength, totals(1))
  print each, f(:, :, 3:4), strength, totals(1)
end program
