"""Eight places at once: numbers that fill the processor's vector registers.

A kernel is written for single numbers, and compiled a second time for lanes of them. Arithmetic, `abs`,
`min`, `max`, `complex` and the usual functions of `math` work on both. A comparison of lanes is a mask,
which no `if` accepts: such a kernel branches with the functions of `masks`, and joins conditions by & and |.
"""
