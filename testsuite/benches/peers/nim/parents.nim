## A document tree whose elements know their parents.
import common

type Element = ref object
  id: int
  parent: Element
  children: seq[Element]

proc append(parent: Element, id: int) =
  parent.children.add(Element(id: id, parent: parent))

proc pick(root: Element, seed: var uint64): Element =
  result = root
  while result.children.len > 0 and random(seed) mod 8 != 0:
    result = result.children[random(seed) mod result.children.len]

proc depth(element: Element): int =
  var at = element
  while at.parent != nil:
    at = at.parent
    inc result

proc size(element: Element): int =
  result = 1
  for child in element.children: result += size(child)

proc main() =
  var answer = (0, 0)
  for _ in 1 .. argument(0):
    let root = Element(id: 0)
    var (seed, depths) = (4'u64, 0)
    for id in 1 ..< argument(1):
      let element = pick(root, seed)
      depths += depth(element)
      if id mod 10 == 0 and depth(element) > 3:
        if element.children.len > 0: element.children.pop().parent = nil
      else:
        element.append(id)
    answer = (size(root), depths)
  echo answer

main()
