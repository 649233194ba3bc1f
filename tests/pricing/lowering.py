"""Kernels as they are lowered for CUDA, which needs no GPU."""

import re

import jax

HOST_STEP = re.compile(r"custom_call @\w*callback|stablehlo\.(send|recv|infeed|outfeed)")


def lowered_for_cuda(kernel, *arguments, shape):
    leaves, tree = jax.tree.flatten(arguments)
    flat = jax.jit(lambda leaves: jax.tree.leaves(kernel(*tree.unflatten(leaves), shape=shape)))
    return jax.export.export(flat, platforms=["cuda"])(leaves).mlir_module()


def has_only_fixed_loops(text):
    """Whether there are loops, each a counter against a constant, and no branch.

    That is the form of a scan, which XLA's GPU runtime runs without asking the host.
    """
    # In newer JAX a cumsum is one operation, which comes with a fallback as long as its axis.
    text = re.sub(r"func.func private @chlo.scan.impl.*?\n  \}", "", text, flags=re.DOTALL)
    conditions = re.findall(r"cond \{\n(.*?)\n\s*\} do", text, re.DOTALL)
    assert len(conditions) == text.count("stablehlo.while") > 0
    counter = re.compile(  # MLIR names constants %c, %c_0, and so on
        r"\s*%\w+ = stablehlo.compare +LT, %iterArg\w*, %c(_\d+)?,.*\n\s*stablehlo.return .*"
    )
    # `platform_dependent` leaves a case on a constant, and one on that, which the compiler removes.
    folded = re.findall(r'(%\d+) = "stablehlo.case"\(%c(?:_\d+)?\)', text)
    tested = re.findall(r'"stablehlo.case"\((%(?!c)[\w#]+)\)', text)
    has_branch = tested != folded or "stablehlo.if" in text
    return all(map(counter.fullmatch, conditions)) and not has_branch
