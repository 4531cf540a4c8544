(* All solutions of n queens, as lists that share their tails. *)
type board = int list

let rec safe (column : int) (distance : int) (placed : board) : bool =
  match placed with
  | [] -> true
  | queen :: rest ->
      queen <> column && queen <> column + distance && queen <> column - distance && safe column (distance + 1) rest

let rec try_columns (column : int) (placed : board) (found : board list) : board list =
  if column = 0 then found
  else try_columns (column - 1) placed (if safe column 1 placed then (column :: placed) :: found else found)

let rec next_row (size : int) (boards : board list) (found : board list) : board list =
  match boards with [] -> found | placed :: rest -> next_row size rest (try_columns size placed found)

let () =
  let size = Common.argument 0 and boards = ref [ [] ] in
  for _ = 1 to size do
    boards := next_row size !boards []
  done;
  Printf.printf "%d\n" (List.length !boards)
