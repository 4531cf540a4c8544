//! The encoding that carries a description from the compiler into the program: little-endian words, with a length
//! before each list. Both ends are the same build, so it has no version.

use alloc::string::String;
use alloc::vec::Vec;

pub trait Codec: Sized {
    fn put(&self, out: &mut Vec<u8>);
    fn take(bytes: &mut &[u8]) -> Self;
}

fn take_bytes<'a>(bytes: &mut &'a [u8], count: usize) -> &'a [u8] {
    bytes.split_off(..count).expect("a description is whole")
}

macro_rules! codec_integer {
    ($($ty:ty),*) => {$(
        impl Codec for $ty {
            fn put(&self, out: &mut Vec<u8>) {
                out.extend(self.to_le_bytes());
            }

            fn take(bytes: &mut &[u8]) -> Self {
                let mut word = [0; size_of::<Self>()];
                word.copy_from_slice(take_bytes(bytes, size_of::<Self>()));
                Self::from_le_bytes(word)
            }
        }
    )*};
}
codec_integer!(u8, u32, u64);

impl Codec for bool {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(u8::from(*self));
    }

    fn take(bytes: &mut &[u8]) -> Self {
        u8::take(bytes) != 0
    }
}

impl Codec for String {
    fn put(&self, out: &mut Vec<u8>) {
        (self.len() as u32).put(out);
        out.extend(self.bytes());
    }

    fn take(bytes: &mut &[u8]) -> Self {
        let len = u32::take(bytes) as usize;
        String::from_utf8_lossy(take_bytes(bytes, len)).into_owned()
    }
}

impl<T: Codec> Codec for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        (self.len() as u32).put(out);
        for item in self {
            item.put(out);
        }
    }

    fn take(bytes: &mut &[u8]) -> Self {
        (0..u32::take(bytes)).map(|_| T::take(bytes)).collect()
    }
}

impl<T: Codec> Codec for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        if let Some(item) = self {
            item.put(out);
        }
    }

    fn take(bytes: &mut &[u8]) -> Self {
        bool::take(bytes).then(|| T::take(bytes))
    }
}

/// Declares a struct, or an enum whose variants have named fields or none, together with its encoding.
macro_rules! encoded {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$doc:meta])* pub $field:ident: $ty:ty),* $(,)? }) => {
        $(#[$meta])*
        pub struct $name {
            $($(#[$doc])* pub $field: $ty,)*
        }

        impl Codec for $name {
            fn put(&self, out: &mut Vec<u8>) {
                $(self.$field.put(out);)*
            }

            fn take(bytes: &mut &[u8]) -> Self {
                $name { $($field: Codec::take(bytes),)* }
            }
        }
    };
    ($(#[$meta:meta])* pub enum $name:ident {
        $($(#[$doc:meta])* $variant:ident $({ $($field:ident: $ty:ty),* })?),* $(,)?
    }) => {
        $(#[$meta])*
        pub enum $name {
            $($(#[$doc])* $variant $({ $($field: $ty),* })?,)*
        }

        const _: () = {
            enum Number { $($variant),* }

            impl Codec for $name {
                fn put(&self, out: &mut Vec<u8>) {
                    match self {$(
                        $name::$variant $({ $($field),* })? => {
                            out.push(Number::$variant as u8);
                            $($($field.put(out);)*)?
                        }
                    )*}
                }

                fn take(bytes: &mut &[u8]) -> Self {
                    let number = u8::take(bytes);
                    $(if number == Number::$variant as u8 {
                        return $name::$variant $({ $($field: Codec::take(bytes)),* })?;
                    })*
                    unreachable!("a description is whole")
                }
            }
        };
    };
}
pub(crate) use encoded;
