"""The compiled loops: one module, so that it builds quickly, from a file for each job.

A loop that takes `start` and `stop` handles that range of its items, so that threads can share the
work. An empty array stands for one that is absent.
"""

include "types.pxi"
include "arrays.pxi"
include "keys.pxi"
include "grouping.pxi"
include "parts.pxi"
include "multisets.pxi"
include "collisions.pxi"
include "signatures.pxi"
include "definitions.pxi"
include "counts.pxi"
include "rows.pxi"
include "sums.pxi"
include "gram.pxi"
include "top_k.pxi"
include "splitting.pxi"
include "marks.pxi"
include "overlaps.pxi"
include "lists.pxi"
