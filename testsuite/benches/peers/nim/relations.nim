## A database of objects and their relationships, each with an inverse.
import common

type
  Database = ref object
    first, last: Object
  Object = ref object
    id: int
    next, prev: Object
    relationships: Relationship
  Relationship = ref object
    target: Object
    inverse, next, prev: Relationship

proc addObject(database: Database, id: int): Object =
  result = Object(id: id, prev: database.last)
  if database.last != nil: database.last.next = result else: database.first = result
  database.last = result

proc attach(source, target: Object): Relationship =
  result = Relationship(target: target, next: source.relationships)
  if result.next != nil: result.next.prev = result
  source.relationships = result

proc relate(first, second: Object) =
  let (there, back) = (attach(first, second), attach(second, first))
  there.inverse = back
  back.inverse = there

proc detach(source: Object, gone: Relationship) =
  if gone.prev != nil: gone.prev.next = gone.next else: source.relationships = gone.next
  if gone.next != nil: gone.next.prev = gone.prev

proc unrelate(first, second: Object) =
  var there = first.relationships
  while there.target != second: there = there.next
  detach(first, there)
  detach(second, there.inverse)

proc oneRound(size: int): (int, int) =
  let database = Database()
  var objects: seq[Object]
  var pairs: seq[(int, int)]
  var seed = 6'u64
  for id in 0 ..< size: objects.add(database.addObject(id))
  for id in 0 ..< size:
    for step in 1 .. 20:
      relate(objects[id], objects[(id + step) mod size])
      pairs.add((id, (id + step) mod size))
  for _ in 1 .. size * 15:
    let chosen = random(seed) mod pairs.len
    unrelate(objects[pairs[chosen][0]], objects[pairs[chosen][1]])
    pairs.del(chosen)
  var source = database.last
  while source != nil:
    var at = source.relationships
    while at != nil:
      doAssert at.inverse.target == source
      result[0] += 1
      result[1] += at.target.id * source.id
      at = at.next
    source = source.prev

proc main() =
  var answer = (0, 0)
  for _ in 1 .. argument(0): answer = oneRound(argument(1))
  echo answer

main()
