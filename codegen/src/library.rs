//! The declarations that one `stencil!` block can see, and how they travel between blocks.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::ast::{Item, ItemKind, Kernel, Member, Name};
use crate::diagnostic::{Result, bail};
use crate::resolve::free_names;
use crate::signature::{Signature, Type};
use crate::{Span, limits};

/// Identifies a declaration across blocks and crates, where names alone can clash.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Key {
    block: u64,
    name: String,
}

/// A declaration, with what each name in it meant where it was written.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Definition {
    pub item: Item,
    pub uses: BTreeMap<String, Key>,
}

/// A block's own declarations and everything that its imports depend on.
#[derive(Clone, Debug, Default)]
pub struct Library {
    definitions: BTreeMap<Key, Definition>,
    scope: BTreeMap<String, Key>,
}

impl Library {
    /// Imports the bytes of [`Library::export`] under `name`.
    pub fn import(&mut self, name: &Name, exported: &[u8]) -> Result<Key> {
        let Ok((key, definitions)) = postcard::from_bytes::<(Key, Vec<(Key, Definition)>)>(exported) else {
            bail!(name.span, "`{}` was declared with another version of Halocline", name.text);
        };
        self.definitions.extend(definitions);
        self.bind(name, key.clone()).map(|()| key)
    }

    /// Adds the declarations of a block, which may use each other in any order.
    /// `block` must differ between blocks. Gives the key of each item; an alias has its target's.
    pub fn define(&mut self, block: u64, items: &[Item]) -> Result<Vec<Key>> {
        let originals = || items.iter().filter(|item| !matches!(item.kind, ItemKind::Alias(_)));
        for item in originals() {
            self.bind(&item.name, Key { block, name: item.name.text.clone() })?;
        }
        for item in items {
            let ItemKind::Alias(target) = &item.kind else { continue };
            let Some(key) = free_names(item, &self.scope)?.remove(&target.text) else {
                bail!(target.span, "`{}` is built in; name a declared operator", target.text);
            };
            self.bind(&item.name, key)?;
        }
        for item in originals() {
            let uses = free_names(item, &self.scope)?;
            self.definitions
                .insert(self.scope[&item.name.text].clone(), Definition { item: item.clone(), uses });
        }
        Ok(items.iter().map(|item| self.scope[&item.name.text].clone()).collect())
    }

    /// What `key` declares.
    pub fn kind(&self, key: &Key) -> &ItemKind {
        &self.get(key).item.kind
    }

    fn bind(&mut self, name: &Name, key: Key) -> Result<()> {
        if self.scope.insert(name.text.clone(), key).is_some() {
            bail!(name.span, "`{}` is declared or imported twice; rename one of them", name.text);
        }
        Ok(())
    }

    /// Serialises a declaration and every declaration that it depends on, private ones included.
    pub fn export(&self, key: &Key) -> Vec<u8> {
        let mut needed = BTreeMap::new();
        let mut pending = vec![key];
        while let Some(key) = pending.pop() {
            let definition = self.get(key);
            if needed.insert(key, definition).is_none() {
                pending.extend(definition.uses.values());
            }
        }
        postcard::to_allocvec(&(key, Vec::from_iter(needed))).expect("declarations serialise")
    }

    /// The key and the members of the record that `name` means in `definition`.
    pub(crate) fn record<'a>(
        &'a self,
        definition: &'a Definition,
        name: &str,
        span: Span,
    ) -> Result<(&'a Key, &'a [Member])> {
        match definition.uses.get(name).map(|key| (key, self.kind(key))) {
            Some((key, ItemKind::Record(members))) => Ok((key, members)),
            _ => bail!(span, "`{name}` is not a record; declare one as `record {name} {{ a, b }}`"),
        }
    }

    /// The type of the fields of the record that `name` means in `definition`.
    pub(crate) fn record_type(&self, definition: &Definition, name: &Name) -> Result<Type> {
        let (_, members) = self.record(definition, &name.text, name.span)?;
        Ok(Type::CellSlice([2, 3].map(|dims| members.iter().map(|it| it.components(dims)).sum())))
    }

    /// The signature of a kernel or an instance, with the lengths of its records.
    pub(crate) fn signature(&self, key: &Key) -> Result<Signature> {
        let (definition, kernel) = self.kernel(key)?;
        let mut signature = kernel.signature.clone();
        for (param, name) in &kernel.records {
            signature.params[*param].ty = self.record_type(definition, name)?;
            if (2..=3).any(|dims| signature.slots(dims).count() > limits::ARGUMENTS) {
                bail!(name.span, "a kernel takes at most {} components in all", limits::ARGUMENTS);
            }
        }
        Ok(signature)
    }

    pub(crate) fn get(&self, key: &Key) -> &Definition {
        &self.definitions[key]
    }

    /// The definition and body behind a kernel, or behind the template of an instance.
    pub(crate) fn kernel(&self, key: &Key) -> Result<(&Definition, &Kernel)> {
        let definition = self.get(key);
        match &definition.item.kind {
            ItemKind::Kernel(kernel) => Ok((definition, kernel)),
            ItemKind::Instance { template, .. } => {
                let found = definition.uses.get(&template.text).map(|key| self.get(key));
                match found.map(|definition| (definition, &definition.item.kind)) {
                    Some((definition, ItemKind::Kernel(kernel))) if !kernel.generics.is_empty() => {
                        Ok((definition, kernel))
                    }
                    _ => bail!(template.span, "`{}` is not a kernel with parameters in `<>`", template.text),
                }
            }
            _ => bail!(definition.item.name.span, "`{}` is not a kernel", key.name),
        }
    }

    /// The dimensions that a kernel or an instance is built for.
    pub fn dimensions(&self, key: &Key) -> Result<Vec<usize>> {
        let own = match self.get(key).item.kind {
            ItemKind::Instance { dims, .. } => dims,
            _ => None,
        };
        Ok(own.or(self.kernel(key)?.1.dims).map_or(vec![2, 3], |dims| vec![dims]))
    }
}
