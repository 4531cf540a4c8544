//! Every function that generated code calls. Each is defined once here, with the [`Entry`] that the code generator
//! calls it by. A `site` is an index into the description's sites; a `row` or an `out` is the address of a record.

use crate::Runtime;
use crate::abi::{Entry, Fault};
use crate::address::Address;
use crate::collections::Table;
use crate::system::{files, output, platform};
use crate::text;
use crate::value::hash_text;

/// Defines entries whose parameters and results are all one word wide, or ignore the upper half of one.
macro_rules! entries {
    ($state:ident; $($(#[$doc:meta])* $entry:ident = $name:ident($runtime:pat $(, $param:ident: $ty:ty)*) $(-> $result:ty)? $body:block)*) => {$(
        $(#[$doc])*
        pub const $entry: Entry = Entry {
            symbol: concat!("bobbin_", stringify!($name)),
            params: <[&str]>::len(&[$(stringify!($param)),*]),
            returns: !<[&str]>::is_empty(&[$(stringify!($result))?]),
        };

        #[unsafe(export_name = concat!("bobbin_", stringify!($name)))]
        extern "C" fn $name(runtime: &mut $state $(, $param: $ty)*) $(-> $result)? {
            let $runtime = runtime;
            $body
        }
    )*};
    ($($entries:tt)*) => { entries! { Runtime; $($entries)* } };
}
pub(crate) use entries;

fn index_or_none(index: Option<usize>) -> i64 {
    index.map_or(-1, |index| index as i64)
}

fn piece(out: Address, piece: Option<text::Piece>) -> i64 {
    index_or_none(piece.map(|(range, next)| {
        out.set([range.start, range.end]);
        next
    }))
}

/// The bits of the last argument of the entries that print.
pub const TO_ERROR: i64 = 1;
pub const NEWLINE: i64 = 2;

fn write(bytes: &[u8], how: i64) {
    let write = if how & TO_ERROR == 0 { output::write } else { output::write_error };
    write(bytes);
    if how & NEWLINE != 0 {
        write(b"\n");
    }
}

// Stopping.
entries! {
    STOP = stop(runtime, site: usize, fault: usize) { runtime.stop(site, format_args!("{}", Fault::MESSAGES[fault])) }
    STOP_INDEX = stop_index(runtime, site: usize, index: i64, len: usize) { runtime.or_stop(site, Err(text::out_of_range(index, len))) }
    PANIC = panic(runtime, site: usize, cause: Address) { runtime.stop(site, format_args!("{}", cause.text())) }
    /// Ends a program whose `main` has returned.
    FINISH = finish(runtime) { runtime.finish() }
    EXIT = exit(runtime, code: i64) { runtime.exit((code & 255) as i32) }
}

// Allocating and counting.
entries! {
    /// Fills an empty avail list, and gives its head.
    REFILL = refill(runtime, shape: usize) -> Address { runtime.refill(shape) }
    ALLOCATE = allocate(runtime, shape: usize) -> Address { runtime.allocate(shape) }
    /// Frees an object whose pointers have been released or moved.
    FREE = free(runtime, object: Address) { runtime.free(object) }
    /// Frees an object whose last reference has gone, and releases what it holds. A `depth` is the number of releases
    /// that are waiting for this one.
    DESTROY = destroy(runtime, object: Address, depth: usize) {
        runtime.dying.push(object);
        runtime.end_release(depth > 0);
    }
    /// For a node that has no links, and has just lost a link or a thread.
    UNLINKED = unlinked(runtime, node: Address, depth: usize) {
        runtime.unlinked(node);
        runtime.end_release(depth > 0);
    }
    RUN_GUARDS = run_guards(runtime) { runtime.end_release(false) }
    /// Makes a link of a pointer with a tag.
    PROMOTE = promote(runtime, pointer: Address) -> Address { runtime.promote(pointer) }
    KILL = kill(runtime, place: Address) { runtime.kill(place) }
    RESURRECT = resurrect(runtime, place: Address) { runtime.resurrect(place) }
    TAG_ROWS = tag_rows(runtime, holder: Address, collection: Address, in_place: usize) {
        if collection.is_object() {
            runtime.tag_rows(holder, collection, in_place != 0);
        }
    }
    SHARE_MEMBER = share_member(runtime, member: Address) { runtime.share_member(member) }
    RELEASE_MEMBER = release_member(runtime, member: Address, depth: usize) {
        runtime.release_member(member);
        runtime.end_release(depth > 0);
    }
    ADOPT = adopt(runtime, holder: Address, target: Address) -> Address { runtime.adopt(holder, target) }
    ENROL = enrol(runtime, node: Address, kin: Address) { runtime.enrol(node, kin) }
    STOP_FORWARDING = stop_forwarding(runtime, member: Address) { runtime.stop_forwarding(member) }
    ALLOCATE_IN_ZONE = allocate_in_zone(runtime, shape: usize, kin: Address) -> Address { runtime.allocate_in_zone(shape, kin) }
    AUDIT_THREAD = audit_thread(runtime, old: Address, new: Address) { runtime.audit_thread(old, new) }
    AUDIT_READ = audit_read(runtime, node: Address) { runtime.audit_read(node) }
    SETTLE = settle(runtime, shape: usize) { runtime.settle(shape) }
}

// Arrays, sets and maps.
entries! {
    UNSHARE = unshare(runtime, buffer: Address) -> Address { runtime.unshare(buffer) }
    EXPORT = export(runtime, buffer: Address) -> Address { if buffer.is_object() { runtime.export(buffer) } else { buffer } }
    /// Makes room for one more row.
    GROW = grow(runtime, array: Address, layout: u32) -> Address { runtime.make_space(array, layout, 1) }
    RESERVE = reserve(runtime, layout: u32, capacity: usize) -> Address { runtime.reserve(layout, capacity) }
    LITERAL = literal(runtime, layout: u32, rows: Address, count: usize) -> Address { runtime.literal(layout, rows, count) }
    REPEAT = repeat(runtime, site: usize, layout: u32, count: i64, row: Address) -> Address { runtime.repeat(site, layout, count, row) }
    CONCAT = concat(runtime, array: Address, other: Address) -> Address { runtime.concat(array, other) }
    SLICE_ARRAY = slice_array(runtime, site: usize, array: Address, from: i64, to: i64) -> Address {
        runtime.slice_array(site, array, from, to)
    }
    INSERT = insert(runtime, site: usize, layout: u32, array: Address, index: i64, row: Address) -> Address {
        runtime.insert(site, layout, array, index, row)
    }
    REMOVE = remove(runtime, site: usize, array: Address, index: i64, out: Address) { runtime.remove(site, array, index, out) }
    REVERSE = reverse(runtime, array: Address) { runtime.reverse(array) }
    SORT = sort(runtime, array: Address) { runtime.sort(array) }
    POSITION = position(runtime, array: Address, row: Address) -> i64 { index_or_none(runtime.position(array, row)) }
    FIND = find(runtime, table: Address, layout: u32, row: Address) -> i64 { index_or_none(runtime.look_up(table, layout, row).1) }
    /// These three are for a key of one slot, which lies first in its row.
    FIND_INT = find_int(_, table: Address, key: usize) -> i64 { index_or_none(Table(table).find_int(0, key)) }
    FIND_NODE = find_node(_, table: Address, key: Address) -> i64 { index_or_none(Table(table).find_node(0, key)) }
    FIND_TEXT = find_text(_, table: Address, key: Address) -> i64 { index_or_none(Table(table).find_text(0, key, hash_text(key))) }
    NEXT = next(_, table: Address, from: usize) -> i64 { index_or_none(Table(table).next(from)) }
    ADD = add(runtime, table: Address, layout: u32, row: Address) -> Address { runtime.add(table, layout, row) }
    DELETE = delete(runtime, table: Address, index: usize, out: Address) -> Address { runtime.delete(table, index, out) }
    /// An array of the keys or the values.
    COLUMN = column(runtime, table: Address, layout: u32, first_slot: usize) -> Address { runtime.column(table, layout, first_slot) }
    UNION = union(runtime, set: Address, other: Address) -> Address { runtime.union(set, other) }
    DIFFERENCE = difference(runtime, set: Address, other: Address) -> Address { runtime.difference(set, other, false) }
    SYMMETRIC_DIFFERENCE = symmetric_difference(runtime, set: Address, other: Address) -> Address { runtime.difference(set, other, true) }
    INTERSECTION = intersection(runtime, set: Address, other: Address) -> Address { runtime.intersection(set, other) }
}

// Any value.
entries! {
    /// Gives -1, 0, 1 or [`crate::abi::UNORDERED`].
    COMPARE = compare(runtime, layout: u32, one: Address, other: Address) -> i64 {
        runtime.compare(&runtime.layout(layout).slots, one, other)
    }
    COMPARE_TEXT = compare_text(_, one: Address, other: Address) -> i64 {
        one.optional_bytes().cmp(&other.optional_bytes()) as i64
    }
    PRINT = print(runtime, template: u32, row: Address, how: i64) { runtime.print(template, row, |_, bytes| write(bytes, how)) }
    PRINT_TEXT = print_text(_, string: Address, how: i64) { write(string.bytes(), how) }
    APPEND = append(runtime, string: Address, template: u32, row: Address) -> Address {
        runtime.print(template, row, |runtime, bytes| runtime.append(string, bytes))
    }
    APPEND_TEXT = append_text(runtime, string: Address, other: Address) -> Address { runtime.append(string, other.bytes()) }
    APPEND_INT = append_int(runtime, string: Address, value: i64) -> Address { runtime.append(string, text::decimal(value, &mut [0; 20])) }
    SNAPSHOT = snapshot(runtime, site: usize, path: Address, layout: u32, row: Address) { runtime.snapshot(site, path.text(), layout, row) }
}

// Strings. A `layout` is that of the rows of an array of strings.
entries! {
    FIXED = fixed(runtime, site: usize, bits: u64, digits: i64) -> Address {
        let text = runtime.or_stop(site, text::fixed(f64::from_bits(bits), digits));
        runtime.new_string(&text)
    }
    TO_CHAR = to_char(runtime, code: i64) -> Address {
        let character = u32::try_from(code).ok().and_then(char::from_u32);
        character.map_or(Address::NULL, |character| runtime.new_string(character.encode_utf8(&mut [0; 4])))
    }
    CHARS = chars(runtime, layout: u32, string: Address) -> Address { runtime.strings(layout, |piece| text::chars(string.text()).for_each(piece)) }
    LINES = lines(runtime, layout: u32, string: Address) -> Address { runtime.strings(layout, |piece| text::lines(string.text()).for_each(piece)) }
    WORDS = words(runtime, layout: u32, string: Address) -> Address {
        runtime.strings(layout, |piece| text::words(string.text()).for_each(piece))
    }
    SPLIT = split(runtime, layout: u32, string: Address, separator: Address) -> Address {
        runtime.strings(layout, |piece| text::split(string.text(), separator.text()).for_each(piece))
    }
    /// These four write the ends of the first piece from an offset on to `out`, and give the offset after it, or -1.
    NEXT_LINE = next_line(_, out: Address, at: usize, string: Address) -> i64 { piece(out, text::next_line(string.text(), at)) }
    NEXT_WORD = next_word(_, out: Address, at: usize, string: Address) -> i64 { piece(out, text::next_word(string.text(), at)) }
    NEXT_CHAR = next_char(_, out: Address, at: usize, string: Address) -> i64 { piece(out, text::next_part(string.text(), "", at)) }
    NEXT_PART = next_part(_, out: Address, at: usize, string: Address, separator: Address) -> i64 {
        piece(out, text::next_part(string.text(), separator.text(), at))
    }
    TRIM = trim(runtime, string: Address) -> Address { runtime.new_string(string.text().trim()) }
    LOWER = lower(runtime, string: Address) -> Address {
        if !string.bytes().is_ascii() {
            return runtime.new_string(&string.text().to_lowercase());
        }
        let lower = runtime.new_string(string.text());
        Address::of(lower.bytes().as_ptr()).slice_mut::<u8>(lower.length()).make_ascii_lowercase();
        lower
    }
    CONTAINS = contains(_, string: Address, part: Address) -> i64 { string.text().contains(part.text()).into() }
    STARTS_WITH = starts_with(_, string: Address, part: Address) -> i64 { string.bytes().starts_with(part.bytes()).into() }
    /// These two say whether it is a number, and write that, or zero, to `out`.
    PARSE_INT = parse_int(_, string: Address, out: Address) -> i64 {
        out.set(0i64);
        string.text().parse::<i64>().map(|value| out.set(value)).is_ok().into()
    }
    PARSE_FLOAT = parse_float(_, string: Address, out: Address) -> i64 {
        out.set(0f64);
        string.text().parse::<f64>().map(|value| out.set(value)).is_ok().into()
    }
    JOIN = join(runtime, array: Address, separator: Address) -> Address { runtime.join(array, separator) }
    SLICE_TEXT = slice_text(runtime, site: usize, string: Address, from: i64, to: i64) -> Address {
        let text = runtime.or_stop(site, text::slice(string.text(), from, to));
        runtime.new_string(text)
    }
}

// The system, and C.
entries! {
    ARGS = args(runtime, site: usize, layout: u32) -> Address {
        let arguments = runtime.or_stop(site, files::arguments());
        runtime.strings(layout, |piece| arguments.iter().for_each(|argument| piece(argument)))
    }
    READ_STDIN = read_stdin(runtime, site: usize) -> Address {
        let text = runtime.or_stop(site, files::read_stdin());
        runtime.new_string(&text)
    }
    READ_FILE = read_file(runtime, site: usize, path: Address) -> Address {
        runtime.or_stop(site, files::read_file(path.text())).map_or(Address::NULL, |text| runtime.new_string(&text))
    }
    WRITE_FILE = write_file(_, path: Address, string: Address) -> i64 { files::write_file(path.text(), string.text()).into() }
    /// A string as C wants it, which lasts until [`END_C_CALL`]. Nil gives the null pointer.
    TO_C = to_c(runtime, site: usize, string: Address) -> Address {
        if !string.is_object() {
            return string;
        }
        let lent = runtime.lend_to_c(string.bytes());
        runtime.or_stop(site, lent)
    }
    /// A copy of a C string.
    FROM_C = from_c(runtime, site: usize, text: Address) -> Address {
        let text = runtime.or_stop(site, files::from_c(text));
        runtime.new_string(text)
    }
    /// These two keep the program's output and C's in order.
    BEGIN_C_CALL = begin_c_call(_) { output::flush() }
    END_C_CALL = end_c_call(runtime) {
        runtime.lent_to_c.clear();
        platform::flush_c_streams();
    }
}
