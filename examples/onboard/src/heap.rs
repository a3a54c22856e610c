//! All the memory that there is: one static array.

use core::alloc::{GlobalAlloc, Layout};
use core::cell::{Cell, RefCell, UnsafeCell};
use core::mem::MaybeUninit;
use core::ptr::{NonNull, null_mut};

use linked_list_allocator::Heap;

pub const SIZE: usize = 64 << 10;

struct OneThread<T>(T);

// SAFETY: the program has one thread and handles no interrupt.
unsafe impl<T> Sync for OneThread<T> {}

static MEMORY: OneThread<UnsafeCell<MaybeUninit<[u8; SIZE]>>> =
    OneThread(UnsafeCell::new(MaybeUninit::uninit()));
static HIGH_WATER: OneThread<Cell<usize>> = OneThread(Cell::new(0));
#[global_allocator]
static HEAP: OneThread<RefCell<Heap>> = OneThread(RefCell::new(Heap::empty()));

/// How far into the array anything has ever reached, with the gaps below it.
pub fn high_water() -> usize {
    HIGH_WATER.0.get()
}

// SAFETY: `Heap` gives each block to one owner, with the size and alignment that were asked for.
unsafe impl GlobalAlloc for OneThread<RefCell<Heap>> {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let mut heap = self.0.borrow_mut();
        if heap.size() == 0 {
            // SAFETY: this happens once, and nothing else uses the array.
            unsafe { heap.init(MEMORY.0.get().cast(), SIZE) };
        }
        let Ok(block) = heap.allocate_first_fit(layout) else {
            return null_mut();
        };
        let end = block.addr().get() + layout.size() - MEMORY.0.get().addr();
        HIGH_WATER.0.set(high_water().max(end));
        block.as_ptr()
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller got this block from `alloc`, with this layout.
        unsafe { (self.0.borrow_mut()).deallocate(NonNull::new_unchecked(block), layout) }
    }
}
