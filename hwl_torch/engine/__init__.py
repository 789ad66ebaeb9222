"""The algorithm, on tensors alone. It is written once, and asks a back end for whole steps.

    structure -> refining/ -> coloring/ -> counting/ -> comparing/
                 (keys)       (colors)     (counts)     (kernel values)
                                  '-> matching/ (isomorphism)

`contract/` says what a back end must do. `tensor/` does it on any device, `native/` on the CPU, and
`choose.py` picks one. All of them work on the types in `basics/`.
"""
