//! Tokens to a module.

use super::lex::{Token, tokens};
use super::{Function, Instruction, Module, Operand, Statement, Type, Variable};
use crate::Fault;
use crate::fault::Result;

const SPACES: [&str; 6] = [".reg", ".shared", ".local", ".param", ".global", ".const"];

pub fn parse(text: &str) -> Result<Module<'_>> {
    let tokens = tokens(text);
    let mut parser = Parser { rest: &tokens };
    let mut module = Module { target: 0, variables: Vec::new(), functions: Vec::new() };
    while !parser.rest.is_empty() {
        match parser.word()? {
            ".visible" | ".extern" | ".weak" => {}
            ".target" => {
                let name = parser.word()?;
                let digits = name.trim_start_matches("sm_").trim_end_matches(char::is_alphabetic);
                module.target =
                    digits.parse().map_err(|_| Fault::unsupported(format!("the target `{name}`")))?;
            }
            ".section" => while parser.next()? != Token::Mark('}') {},
            kind @ (".entry" | ".func") => module.functions.extend(parser.function(kind == ".entry")?),
            space if SPACES.contains(&space) => module.variables.extend(parser.declaration(space)?),
            other => return Err(Fault::unsupported(format!("the directive `{other}`"))),
        }
    }
    Ok(module)
}

struct Parser<'t, 'a> {
    rest: &'t [Token<'a>],
}

impl<'a> Parser<'_, 'a> {
    fn next(&mut self) -> Result<Token<'a>> {
        self.rest.split_off_first().copied().ok_or_else(|| Fault::unsupported("the text ends too soon"))
    }

    fn word(&mut self) -> Result<&'a str> {
        match self.next()? {
            Token::Word(word) => Ok(word),
            other => Err(Fault::unsupported(format!("expected a word, found {other:?}"))),
        }
    }

    fn accept(&mut self, mark: char) -> bool {
        self.rest.first() == Some(&Token::Mark(mark)) && self.next().is_ok()
    }

    fn expect(&mut self, mark: char) -> Result<()> {
        match self.next()? {
            token if token == Token::Mark(mark) => Ok(()),
            other => Err(Fault::unsupported(format!("expected `{mark}`, found {other:?}"))),
        }
    }

    fn number(&mut self) -> Result<u64> {
        let negative = self.accept('-');
        let word = self.word()?;
        let number = match word.split_at_checked(2) {
            Some(("0x" | "0X" | "0f" | "0F" | "0d" | "0D", digits)) => {
                u64::from_str_radix(digits.trim_end_matches('U'), 16)
            }
            _ => word.trim_end_matches('U').parse(),
        };
        let number = number.map_err(|_| Fault::unsupported(format!("the number `{word}`")))?;
        Ok(if negative { number.wrapping_neg() } else { number })
    }

    /// Items separated by commas, up to and including `end`.
    fn list<T>(&mut self, end: char, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.accept(end) {
            if !items.is_empty() {
                self.expect(',')?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// A definition, or None for a prototype.
    fn function(&mut self, is_entry: bool) -> Result<Option<Function<'a>>> {
        let (results, name, params) = (self.params()?, self.word()?, self.params()?);
        let mut max_threads = None;
        while !self.accept('{') {
            match self.next()? {
                Token::Mark(';') => return Ok(None),
                Token::Word(".maxntid") => {
                    let threads = max_threads.insert(self.number()? as usize);
                    while self.accept(',') {
                        *threads *= self.number()? as usize;
                    }
                }
                Token::Word(".minnctapersm" | ".maxnreg") => _ = self.number()?,
                Token::Word(".noreturn") => {}
                other => return Err(Fault::unsupported(format!("{other:?} before the body of `{name}`"))),
            }
        }
        Ok(Some(Function { name, is_entry, results, params, max_threads, body: self.body()? }))
    }

    fn params(&mut self) -> Result<Vec<Variable<'a>>> {
        if !self.accept('(') {
            return Ok(Vec::new());
        }
        self.list(')', |parser| {
            let space = parser.word()?;
            let (size, align) = parser.element()?;
            parser.variable(space, size, align)
        })
    }

    fn declaration(&mut self, space: &'a str) -> Result<Vec<Variable<'a>>> {
        let (size, align) = self.element()?;
        self.list(';', |parser| parser.variable(space, size, align))
    }

    /// The size and alignment that the directives before a name give.
    fn element(&mut self) -> Result<(usize, usize)> {
        let (mut size, mut align, mut is_pointer) = (None, 1, false);
        while let Some(Token::Word(word)) =
            self.rest.first().filter(|token| matches!(token, Token::Word(word) if word.starts_with('.')))
        {
            self.next()?;
            match *word {
                // After `.ptr`, the directives describe what is pointed to.
                ".align" if is_pointer => _ = self.number()?,
                ".align" => align = self.number()? as usize,
                _ if is_pointer || *word == ".ptr" => is_pointer = true,
                _ => {
                    let unknown = || Fault::unsupported(format!("the type `{word}`"));
                    size = Some(Type::named(&word[1..]).ok_or_else(unknown)?.bytes());
                }
            }
        }
        size.map(|size| (size, align.max(size)))
            .ok_or_else(|| Fault::unsupported("a declaration without a type"))
    }

    fn variable(&mut self, space: &'a str, size: usize, align: usize) -> Result<Variable<'a>> {
        let (name, is_family) = (self.word()?, self.accept('<'));
        if is_family {
            self.list('>', Self::number)?;
        }
        let mut bytes = Some(size);
        while self.accept('[') {
            bytes = bytes
                .zip(self.list(']', Self::number)?.first())
                .map(|(bytes, &count)| bytes * count as usize);
        }
        let values = match self.accept('=') {
            true if self.accept('{') => self.list('}', Self::number)?,
            true => vec![self.number()?],
            false => Vec::new(),
        };
        let initial = values.iter().flat_map(|value| value.to_le_bytes().into_iter().take(size)).collect();
        Ok(Variable { space: &space[1..], name, is_family, bytes, align, initial })
    }

    fn body(&mut self) -> Result<Vec<Statement<'a>>> {
        let (mut statements, mut depth) = (Vec::new(), 0);
        loop {
            let statement = match self.next()? {
                Token::Mark('}') if depth == 0 => return Ok(statements),
                Token::Mark(brace @ ('{' | '}')) => {
                    depth += if brace == '{' { 1 } else { -1 };
                    if brace == '{' { Statement::Open } else { Statement::Close }
                }
                Token::Line(line) => Statement::Line(line),
                Token::Word(space) if SPACES.contains(&space) => {
                    statements.extend(self.declaration(space)?.into_iter().map(Statement::Declare));
                    continue;
                }
                Token::Word(label) if self.accept(':') => Statement::Label(label),
                Token::Word(opcode) => self.instruction(None, opcode)?,
                Token::Mark('@') => {
                    let (negated, predicate, opcode) = (self.accept('!'), self.word()?, self.word()?);
                    self.instruction(Some((predicate, negated)), opcode)?
                }
                other => return Err(Fault::unsupported(format!("{other:?} at the start of a statement"))),
            };
            statements.push(statement);
        }
    }

    fn instruction(&mut self, guard: Option<(&'a str, bool)>, opcode: &'a str) -> Result<Statement<'a>> {
        Ok(Statement::Instruction(Instruction { guard, opcode, operands: self.list(';', Self::operand)? }))
    }

    fn operand(&mut self) -> Result<Operand<'a>> {
        if self.accept('{') {
            self.list('}', Self::operand).map(Operand::Several)
        } else if self.accept('(') {
            self.list(')', Self::operand).map(Operand::Several)
        } else if self.accept('!') {
            self.word().map(Operand::Not)
        } else if self.accept('[') {
            let (base, offset) = (self.operand()?, if self.accept('+') { self.number()? } else { 0 });
            self.expect(']').map(|()| Operand::Address(Box::new(base), offset as i64))
        } else if matches!(self.rest.first(), Some(Token::Word(word)) if !word.starts_with(|c: char| c.is_ascii_digit()))
        {
            let name = Operand::Name(self.word()?);
            Ok(if self.accept('|') { Operand::Several(vec![name, self.operand()?]) } else { name })
        } else {
            self.number().map(Operand::Bits)
        }
    }
}
