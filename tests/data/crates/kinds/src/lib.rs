//! Correct allocators of several kinds.
//!
//! ```
//! let mut pool: Pool<'_, 64> = Pool::INIT;
//! ```
use core::alloc::{GlobalAlloc, Layout};
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ptr::{null_mut, NonNull};
use gapheap::GapHeap;

pub use pool::Pool;

mod pool {
    use super::*;

    #[cfg_attr(doc, only_for_documentation::draw)]
    pub struct Pool<'a, const MOST_ALIGNED: usize>(GapHeap, PhantomData<&'a ()>);

    impl<'a, const MOST_ALIGNED: usize> Pool<'a, MOST_ALIGNED> {
        pub const INIT: Self = Self(GapHeap::empty(), PhantomData);

        pub fn insert_free_block(&mut self, block: &'a mut [MaybeUninit<u8>]) {
            unsafe { self.0.init(block.as_mut_ptr().cast(), block.len()) }
        }

        pub fn allocate(&mut self, layout: Layout) -> Option<NonNull<u8>> {
            assert!(layout.align() <= MOST_ALIGNED);
            NonNull::new(unsafe { self.0.alloc(layout) })
        }

        pub unsafe fn deallocate(&mut self, block: NonNull<u8>, layout: Layout) {
            self.0.dealloc(block.as_ptr(), layout)
        }

        pub unsafe fn reallocate(&mut self, block: NonNull<u8>, old: Layout, new: Layout) -> Result<NonNull<u8>, ()> {
            let moved = self.allocate(new).ok_or(())?;
            let kept = old.size().min(new.size());
            moved.as_ptr().copy_from(block.as_ptr(), kept);
            self.deallocate(block, old);
            Ok(moved)
        }
    }
}

/// It lives on an array of its own, and starts over once it is empty.
pub struct Bump {
    bytes: core::cell::UnsafeCell<[u8; 1 << 18]>,
    used: usize,
    blocks: usize,
}

impl Bump {
    pub const fn new() -> Self {
        Self { bytes: core::cell::UnsafeCell::new([0; 1 << 18]), used: 0, blocks: 0 }
    }

    pub fn alloc(&mut self, layout: Layout) -> Option<NonNull<u8>> {
        let base = self.bytes.get().cast::<u8>();
        let start = self.used + base.wrapping_add(self.used).align_offset(layout.align());
        self.used = start.checked_add(layout.size().max(1)).filter(|end| *end <= 1 << 18)?;
        self.blocks += 1;
        NonNull::new(base.wrapping_add(start))
    }

    pub fn free(&mut self, _block: NonNull<u8>) {
        self.blocks -= 1;
        if self.blocks == 0 {
            self.used = 0;
        }
    }
}

/// Each block is a mapping.
pub struct Pages;

extern "C" {
    fn mmap(at: *mut u8, length: usize, access: i32, flags: i32, file: i32, offset: i64) -> *mut u8;
    fn munmap(at: *mut u8, length: usize) -> i32;
}

unsafe impl GlobalAlloc for Pages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        assert!(layout.align() <= 4096);
        let block = mmap(null_mut(), layout.size(), 3, 0x22, -1, 0);
        if block as isize == -1 { null_mut() } else { block }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        munmap(block, layout.size());
    }
}
