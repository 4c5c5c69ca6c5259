
  subroutine @SPECIFIC@(grid,@DUMMIES@ stream, stat, errmsg)
    type(halocline_grid), intent(in) :: grid@DECLARATIONS@
    type(c_ptr), intent(in), optional :: stream
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: status
    character(256, c_char) :: message
    interface@INTERFACES@
    end interface
    status = 0@CHECKS@
    if (status == 0 .and. present(stream)) then
      status = on_gpu(grid,@PASSED@ stream, message)
    else if (status == 0) then
      status = on_cpu(grid,@PASSED@ message)
    end if@RESULTS@
    call halocline_finish(status, message, stat, errmsg)
  end subroutine
