(* Purely functional quicksort of a list. *)
let rec split (items : int list) (pivot : int) (low : int list) (high : int list) : int list * int list =
  match items with
  | [] -> (low, high)
  | item :: rest when item < pivot -> split rest pivot (item :: low) high
  | item :: rest -> split rest pivot low (item :: high)

let rec sort_onto (items : int list) (tail : int list) : int list =
  match items with
  | [] -> tail
  | pivot :: rest ->
      let low, high = split rest pivot [] [] in
      sort_onto low (pivot :: sort_onto high tail)

let rec digest (items : int list) (sum : int) : int =
  match items with [] -> sum | item :: rest -> digest rest (((sum * 31) + item) mod 1_000_000_007)

let () =
  let seed = Common.seeded 2 and items = ref [] in
  for _ = 1 to Common.argument 0 do
    items := Common.random seed :: !items
  done;
  Printf.printf "%d\n" (digest (sort_onto !items []) 0)
