(* Builds and drops complete binary trees beside a long-lived one. *)
type tree = Leaf | Fork of tree * tree

let rec build (depth : int) : tree =
  if depth = 0 then Fork (Leaf, Leaf) else Fork (build (depth - 1), build (depth - 1))

let rec size : tree -> int = function Leaf -> 0 | Fork (left, right) -> 1 + size left + size right

let () =
  let deepest = Common.argument 0 in
  let old = build deepest in
  for step = 1 to deepest / 4 do
    let depth = 4 * step and total = ref 0 in
    for _ = 1 to 1 lsl (deepest - depth + 4) do
      total := !total + size (build depth)
    done;
    Printf.printf "depth %d: %d\n" depth !total
  done;
  Printf.printf "%d\n" (size old)
