//! Detecting the errors that the `hdf5` crate discards. Closing an object may write metadata, but a
//! destructor cannot return an error.

use std::cell::Cell;
use std::ffi::c_void;

use hdf5_sys::h5::herr_t;
use hdf5_sys::h5e::{H5E_DEFAULT, H5Eset_auto2};
use hdf5_sys::h5i::hid_t;

thread_local! {
    static HAS_FAILED: Cell<bool> = const { Cell::new(false) };
}

/// From now on, [`has_failed`] tells whether any call of this thread into the library has failed.
pub(super) fn watch() {
    extern "C" fn note(_: hid_t, _: *mut c_void) -> herr_t {
        HAS_FAILED.set(true);
        0
    }
    // SAFETY: the library's lock is held, and the handler uses neither of its arguments.
    hdf5::sync::sync(|| unsafe { H5Eset_auto2(H5E_DEFAULT, Some(note), std::ptr::null_mut()) });
    HAS_FAILED.set(false);
}

pub(super) fn has_failed() -> bool {
    HAS_FAILED.get()
}
