// The threads of a block, as coroutines. Each runs up to the next barrier, in an order that turns
// round every time, so that a missing barrier gives wrong results.
//
// `setcontext` makes a system call, so it only starts a coroutine, and `_longjmp` does the rest.

#undef _FORTIFY_SOURCE

#include "state.hpp"

#include <csetjmp>
#include <ucontext.h>

namespace {

struct Coroutine {
    jmp_buf place;
    std::vector<char> stack;
    bool is_at_barrier;
};

Coroutine coroutines[MOST_THREADS], *running;
jmp_buf scheduler;
const std::function<void()> *work;

[[gnu::noinline]] void yield(bool is_at_barrier) {
    running->is_at_barrier = is_at_barrier;
    if (!_setjmp(running->place))
        _longjmp(scheduler, 1);
}

void serve() {
    for (;;) {
        (*work)();
        yield(false);
    }
}

[[gnu::noinline]] void start_running() {
    running->stack.resize(64 << 10);
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_sp = running->stack.data();
    context.uc_stack.ss_size = running->stack.size();
    makecontext(&context, serve, 0);
    setcontext(&context);
}

[[gnu::noinline]] void resume_running() {
    if (_setjmp(scheduler))
        return;
    if (running->stack.empty())
        start_running();
    _longjmp(running->place, 1);
}

} // namespace

void barrier() { yield(true); }

void run_block(unsigned threads, unsigned &index, const std::function<void()> &body) {
    work = &body;
    for (bool is_backwards = false;; is_backwards = !is_backwards) {
        unsigned waiting = 0;
        for (unsigned turn = 0; turn < threads; turn++) {
            index = is_backwards ? threads - 1 - turn : turn;
            running = &coroutines[index];
            resume_running();
            waiting += running->is_at_barrier;
        }
        if (waiting == 0)
            return;
        require(waiting == threads, "only some threads of a block reached a barrier");
    }
}
