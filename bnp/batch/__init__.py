"""Studies: many instances or scenarios, solved side by side and compared.

``cases`` says what to solve, ``local`` and ``cluster`` say where, ``folder`` keeps the results,
and ``study`` puts these together. Each case is solved by ``worker``, in a process of its own.
"""
