## A least-recently-used cache: a two-way list that a table points into.
import std/tables
import common

type
  Entry = ref object
    key, value: int
    next, prev: Entry
  Cache = ref object
    first, last: Entry
    entries: Table[int, Entry]
    capacity: int

proc unlink(cache: Cache, entry: Entry) =
  if entry.prev != nil: entry.prev.next = entry.next else: cache.first = entry.next
  if entry.next != nil: entry.next.prev = entry.prev else: cache.last = entry.prev
  entry.prev = nil
  entry.next = nil

proc pushFront(cache: Cache, entry: Entry) =
  entry.next = cache.first
  if cache.first != nil: cache.first.prev = entry else: cache.last = entry
  cache.first = entry

proc lookUp(cache: Cache, key: int): bool =
  var entry = cache.entries.getOrDefault(key)
  result = entry != nil
  if result:
    cache.unlink(entry)
  else:
    if cache.entries.len == cache.capacity:
      let oldest = cache.last
      cache.entries.del(oldest.key)
      cache.unlink(oldest)
    entry = Entry(key: key, value: key * 2)
    cache.entries[key] = entry
  cache.pushFront(entry)

proc main() =
  var hits = 0
  for _ in 1 .. argument(0):
    let cache = Cache(capacity: argument(1))
    var seed = 3'u64
    hits = 0
    for _ in 1 .. argument(2):
      if cache.lookUp(random(seed) mod (cache.capacity * 2)): inc hits
  echo hits

main()
