(* Purely functional AVL insertion. *)
type tree = Leaf | Node of tree * int * int * tree

let height : tree -> int = function Leaf -> 0 | Node (_, _, height, _) -> height

let join (left : tree) (key : int) (right : tree) : tree =
  let of_left = height left and of_right = height right in
  Node (left, key, (if of_left > of_right then of_left else of_right) + 1, right)

let balance (left : tree) (key : int) (right : tree) : tree =
  let lean = height left - height right in
  if lean > 1 then
    match left with
    | Node (outer, low, _, Node (first, middle, inner, second)) when inner > height outer ->
        join (join outer low first) middle (join second key right)
    | Node (outer, low, _, inner) -> join outer low (join inner key right)
    | Leaf -> assert false
  else if lean < -1 then
    match right with
    | Node (Node (first, middle, inner, second), high, _, outer) when inner > height outer ->
        join (join left key first) middle (join second high outer)
    | Node (inner, high, _, outer) -> join (join left key inner) high outer
    | Leaf -> assert false
  else join left key right

let rec insert (tree : tree) (key : int) : tree =
  match tree with
  | Leaf -> Node (Leaf, key, 1, Leaf)
  | Node (left, here, _, right) when key < here -> balance (insert left key) here right
  | Node (left, here, _, right) when key > here -> balance left here (insert right key)
  | Node _ -> tree

let rec digest (tree : tree) (sum : int) : int =
  match tree with
  | Leaf -> sum
  | Node (left, key, _, right) -> digest right (((digest left sum * 31) + key) mod 1_000_000_007)

let () =
  let seed = Common.seeded 1 and tree = ref Leaf in
  for _ = 1 to Common.argument 0 do
    tree := insert !tree (Common.random seed)
  done;
  Printf.printf "height %d, digest %d\n" (height !tree) (digest !tree 0)
