(* The arguments and the random numbers that every benchmark shares. *)

let argument (index : int) : int = int_of_string Sys.argv.(index + 1)

(* The state needs all 64 bits, and a byte buffer holds them without boxing. *)
let seeded (seed : int) : bytes =
  let state = Bytes.create 8 in
  Bytes.set_int64_ne state 0 (Int64.of_int seed);
  state

let random (state : bytes) : int =
  let next = Int64.add (Int64.mul (Bytes.get_int64_ne state 0) 6364136223846793005L) 1442695040888963407L in
  Bytes.set_int64_ne state 0 next;
  Int64.to_int (Int64.shift_right next 33) land 0x7fffffff
