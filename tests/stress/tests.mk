# `make test-stress`: input past the limits, and threads that share a database, through the C ABI.
# `make test-stress VALGRIND_SCANS=1000000` takes Valgrind through all the scans too.

STRESS_SCANS ?= 1000000
VALGRIND_SCANS ?= 20000
VALGRIND := valgrind --quiet --fair-sched=yes --error-exitcode=1 --leak-check=full

vpath %.c tests/stress

.PHONY: test-stress
test-stress: build/shared/bombs build/shared/sharing build/sanitized/sharing
	@build/shared/bombs
	@printf 'sanitized: '; build/sanitized/sharing $(STRESS_SCANS)
	@printf 'Valgrind: '; $(VALGRIND) build/shared/sharing $(VALGRIND_SCANS)
