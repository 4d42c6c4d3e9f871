"""Turns an expanded model into kernels and tables, and writes them as a generated module.

Read the files in this order:

1. `shapes` reduces an equation to its shape, and `families` groups the equations by shape.
2. `tables` lists the numbers that each equation reads and writes, and `wellposed` checks them,
   with words from `shortages`.
3. `routines` turns a shape into what the engine runs. The solvers need no more.
4. For a module, `derivatives` differentiates a shape with SymPy, `naming` names it, and `printing`
   prints it as Python. `emit` fills the templates, with comments from `sum_notes`.
5. For households on a grid, `household_records` defines their conditions, `household_programs`,
   `household_periods` and `household_tables` assemble them, and `household_source` stores them.

A *shape* is an equation's sequence of operations, with an *operand* in the place of each symbol. A
*part* is a piece of an equation that has one shape: its plain terms, or the body of a sum. A
*family* is all the parts of one shape, and its *kernel* is the code for their terms and
derivatives.
"""
