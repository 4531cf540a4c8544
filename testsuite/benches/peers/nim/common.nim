## The arguments and the random numbers that every benchmark shares.
import std/[os, strutils]

proc argument*(index: int): int = parseInt(paramStr(index + 1))

proc random*(seed: var uint64): int {.inline.} =
  seed = seed * 6364136223846793005'u64 + 1442695040888963407'u64
  int(seed shr 33)
