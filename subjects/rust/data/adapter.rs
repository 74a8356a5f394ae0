// The functions of heapwright/adapter.h for an allocator in Rust. The command appends ALIGNMENT,
// the type `Tested`, and the functions that call it.
#![feature(allocator_api)]

use core::mem::MaybeUninit;

// Findings speak of its words by this name.
#[export_name = "heap"]
static mut HEAP: MaybeUninit<Tested> = MaybeUninit::uninit();

#[inline(always)]
fn heap() -> *mut Tested {
    (&raw mut HEAP).cast()
}

// A request that makes no Layout cannot reach an allocator, so it counts as refused.
#[inline(always)]
fn layout_of(size: usize, alignment: usize) -> Option<Layout> {
    Layout::from_size_align(size, alignment).ok()
}

#[no_mangle]
unsafe extern "C" fn heapwright_init(pool: *mut u8, length: usize) -> i32 {
    // After a panic, std takes the thread to be panicking still, and would not let it set a hook.
    if !std::thread::panicking() {
        std::panic::set_hook(Box::new(on_panic));
    }
    start(heap(), pool, length).is_none().into()
}

#[cfg(not(feature = "aligned"))]
#[no_mangle]
unsafe extern "C" fn heapwright_malloc(size: usize) -> *mut u8 {
    layout_of(size, ALIGNMENT).map_or(null_mut(), |layout| allocate(heap(), layout))
}

#[cfg(feature = "aligned")]
#[no_mangle]
unsafe extern "C" fn heapwright_memalign(alignment: usize, size: usize) -> *mut u8 {
    layout_of(size, alignment).map_or(null_mut(), |layout| allocate(heap(), layout))
}

#[cfg(feature = "zeroed")]
#[no_mangle]
unsafe extern "C" fn heapwright_calloc(count: usize, size: usize) -> *mut u8 {
    let layout = count.checked_mul(size).and_then(|size| layout_of(size, ALIGNMENT));
    layout.map_or(null_mut(), |layout| allocate_zeroed(heap(), layout))
}

#[no_mangle]
unsafe extern "C" fn heapwright_free_aligned(block: *mut u8, size: usize, alignment: usize) {
    deallocate(heap(), block, Layout::from_size_align_unchecked(size, alignment))
}

#[cfg(feature = "resize")]
#[no_mangle]
unsafe extern "C" fn heapwright_realloc_aligned(
    block: *mut u8,
    old_size: usize,
    alignment: usize,
    size: usize,
) -> *mut u8 {
    let old = Layout::from_size_align_unchecked(old_size, alignment);
    layout_of(size, alignment).map_or(null_mut(), |_| reallocate(heap(), block, old, size))
}

// How the messages of the compiler's and the library's own checks begin. Any other panic may be the
// author's way to rule a call out.
const CHECKS: [&str; 8] = [
    "attempt to ",
    "called `",
    "index out of bounds",
    "internal error: ",
    "misaligned pointer dereference",
    "null pointer dereference",
    "range ",
    "unsafe precondition",
];

// The harness takes the place of libc's function, and reports the text with the stack.
fn on_panic(info: &std::panic::PanicHookInfo) {
    extern "C" {
        fn __assert_fail(text: *const u8, file: *const u8, line: u32, function: *const u8) -> !;
    }
    static mut TEXT: [u8; 256] = [0; 256];
    let payload = info.payload();
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    let message = formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or("");
    let is_a_check = CHECKS.iter().any(|start| message.starts_with(start));
    let prefix = if is_a_check { "panicked by mistake" } else { "panicked" };
    unsafe {
        TEXT = [0; 256];
        let mut room = &mut (&mut *&raw mut TEXT)[..255];
        let first_line = message.lines().next().unwrap_or("");
        let _ = std::io::Write::write_fmt(&mut room, format_args!("{prefix}: {first_line}"));
        __assert_fail((&raw const TEXT).cast(), c"".as_ptr().cast(), 0, c"".as_ptr().cast())
    }
}
