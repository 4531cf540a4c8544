## Breadth-first search of a random graph.
import common

type Vertex = ref object
  id, distance: int
  edges: seq[Vertex]

proc someVertex(size: int): Vertex =
  var all: seq[Vertex]
  var seed = 8'u64
  for id in 0 ..< size: all.add(Vertex(id: id, distance: -1))
  for _ in 1 .. 3 * size:
    let first = all[random(seed) mod size]
    let second = all[random(seed) mod size]
    first.edges.add(second)
    second.edges.add(first)
  all[size div 2]

proc search(start: Vertex): (int, int) =
  start.distance = 0
  var (found, next, sum) = (@[start], 0, 0)
  while next < found.len:
    let vertex = found[next]
    inc next
    sum += vertex.distance
    for neighbour in vertex.edges:
      if neighbour.distance < 0:
        neighbour.distance = vertex.distance + 1
        found.add(neighbour)
  (found.len, sum)

proc main() =
  var answer = (0, 0)
  for _ in 1 .. argument(0): answer = search(someVertex(argument(1)))
  echo answer

main()
