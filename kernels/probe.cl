// The known-answer test of a device: it uses each thing that the prelude offers.
//
// A block takes a job. It maps each byte through the tables and folds the values into five words
// of local memory, which pass through work memory into the state. Each byte of 255 is reported.

#define WORDS 5

KERNEL(probe) {
    u32 job = BLOCK;
    if (THREAD < WORDS) local_words[THREAD] = states_in[job * WORDS + THREAD];
    LOCAL_BARRIER();
    for (u32 at = THREAD; at < JOB_LENGTH(job); at += THREADS) {
        u32 byte = input[JOB_START(job) + at];
        u32 value = tables[byte];
        ATOMIC_ADD(&local_words[0], value + POPCOUNT(value) * arg0);
        ATOMIC_OR(&local_words[1], 1u << lowest_bit(value));
        ATOMIC_AND(&local_words[2], ~(1u << highest_bit(value)));
        ATOMIC_MIN(&local_words[3], value ^ arg1);
        ATOMIC_MAX(&local_words[4], value ^ arg2);
        if (byte == 255) REPORT(job, at + 1, arg3);
    }
    LOCAL_BARRIER();
    if (THREAD < WORDS) work[job * WORDS + THREAD] = local_words[THREAD];
    BARRIER();
    u32 word = THREADS - 1 - THREAD;
    if (word < WORDS) states_out[job * WORDS + word] = work[job * WORDS + word];
}
