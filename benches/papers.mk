# make papers      measures the tables of docs/papers.md, and rewrites them
# make pararegex   the same for docs/dfa.md; it needs two idle cores

.PHONY: papers pararegex

papers: all
	$(LIB)/papers $(DRAGNET_DATA) --page docs/papers.md

pararegex: all
	$(LIB)/pararegex $(DRAGNET_DATA) --page docs/dfa.md
