(* Red-black insertion. A second argument above 0 keeps that share of the trees. *)
type color = Red | Black
type tree = Leaf | Node of color * tree * int * bool * tree

let is_red : tree -> bool = function Node (Red, _, _, _, _) -> true | _ -> false

let fix_left (left : tree) (key : int) (value : bool) (right : tree) : tree =
  match left with
  | Node (_, Node (Red, first, low, of_low, second), middle, of_middle, third)
  | Node (_, first, low, of_low, Node (Red, second, middle, of_middle, third)) ->
      Node (Red, Node (Black, first, low, of_low, second), middle, of_middle, Node (Black, third, key, value, right))
  | other -> Node (Black, other, key, value, right)

let fix_right (left : tree) (key : int) (value : bool) (right : tree) : tree =
  match right with
  | Node (_, Node (Red, first, middle, of_middle, second), high, of_high, third)
  | Node (_, first, middle, of_middle, Node (Red, second, high, of_high, third)) ->
      Node (Red, Node (Black, left, key, value, first), middle, of_middle, Node (Black, second, high, of_high, third))
  | other -> Node (Black, left, key, value, other)

let rec place (tree : tree) (key : int) (value : bool) : tree =
  match tree with
  | Leaf -> Node (Red, Leaf, key, value, Leaf)
  | Node (color, left, here, held, right) ->
      if key < here then
        if color = Black && is_red left then fix_left (place left key value) here held right
        else Node (color, place left key value, here, held, right)
      else if key > here then
        if color = Black && is_red right then fix_right left here held (place right key value)
        else Node (color, left, here, held, place right key value)
      else Node (color, left, key, value, right)

let insert (tree : tree) (key : int) (value : bool) : tree =
  match place tree key value with
  | Node (_, left, here, held, right) -> Node (Black, left, here, held, right)
  | Leaf -> Leaf

let rec marked (tree : tree) (count : int) : int =
  match tree with Leaf -> count | Node (_, left, _, held, right) -> marked right (marked left count + Bool.to_int held)

let () =
  let size = Common.argument 0 and every = Common.argument 1 in
  let tree = ref Leaf and kept = ref [] in
  for key = size downto 1 do
    tree := insert !tree key (key mod 10 = 0);
    if every > 0 && key mod every = 0 then kept := !tree :: !kept
  done;
  Printf.printf "%d marked, %d kept\n" (marked !tree 0) (List.length !kept)
