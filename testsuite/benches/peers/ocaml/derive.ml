(* Repeated derivatives of x to the x. *)
type term = Num of int | X | Add of term * term | Mul of term * term | Pow of term * term | Log of term

let rec add (left : term) (right : term) : term =
  match (left, right) with
  | Num first, Num second -> Num (first + second)
  | Num 0, other | other, Num 0 -> other
  | _, Num number -> add (Num number) left
  | Num first, Add (Num second, rest) -> add (Num (first + second)) rest
  | Add (first, second), _ -> add first (add second right)
  | _ -> Add (left, right)

let rec mul (left : term) (right : term) : term =
  match (left, right) with
  | Num first, Num second -> Num (first * second)
  | Num 0, _ | _, Num 0 -> Num 0
  | Num 1, other | other, Num 1 -> other
  | _, Num number -> mul (Num number) left
  | Num first, Mul (Num second, rest) -> mul (Num (first * second)) rest
  | Mul (first, second), _ -> mul first (mul second right)
  | _ -> Mul (left, right)

let pow (base : term) (power : term) : term = match power with Num 0 -> Num 1 | Num 1 -> base | _ -> Pow (base, power)

let rec derive (term : term) : term =
  match term with
  | Num _ -> Num 0
  | X -> Num 1
  | Add (left, right) -> add (derive left) (derive right)
  | Mul (left, right) -> add (mul left (derive right)) (mul right (derive left))
  | Pow (base, power) ->
      mul term (add (mul (mul power (derive base)) (pow base (Num (-1)))) (mul (Log base) (derive power)))
  | Log inner -> mul (derive inner) (pow inner (Num (-1)))

let rec leaves : term -> int = function
  | Num _ | X -> 1
  | Add (left, right) | Mul (left, right) | Pow (left, right) -> leaves left + leaves right
  | Log inner -> leaves inner

let () =
  let term = ref (Pow (X, X)) in
  for order = 1 to Common.argument 0 do
    term := derive !term;
    Printf.printf "%d: %d\n" order (leaves !term)
  done
