//! The shaders' sources, put together for one shape.

use super::shape::Shape;
use crate::metric::Metric;

macro_rules! wgsl {
    ($($name:literal),+) => { concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+) };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shader {
    Table { metric: Metric, is_whole: bool },
    Dtsm,
    Order,
    Select,
    Matches,
    Limit,
}

/// All that decides a pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub shader: Shader,
    pub axes: usize,
    pub shape: Shape,
}

impl Variant {
    pub fn source(&self) -> String {
        let Shape { rows, columns, workgroup } = self.shape;
        let mut source = format!(
            "const AXES = {}u;\nconst ROWS = {rows}u;\nconst COLUMNS = {columns}u;\nconst WORKGROUP = {workgroup}u;\n",
            self.axes
        );
        if let Shader::Table { metric, is_whole } = self.shader {
            source += &format!("const METRIC = {};\nconst WHOLE = {is_whole};\n", metric.name().to_uppercase());
        }
        let files = match self.shader {
            Shader::Table { .. } => wgsl!("bindings", "table", "fill"),
            Shader::Dtsm => wgsl!("bindings", "dtsm", "fill"),
            Shader::Order => wgsl!("bindings", "order"),
            Shader::Select => wgsl!("bindings", "select"),
            Shader::Matches => wgsl!("bindings", "matches"),
            Shader::Limit => wgsl!("bindings", "limit"),
        };
        self.unroll(&files.lines().collect::<Vec<_>>(), &mut source);
        source
    }

    /// Writes `lines` to `out`, with a copy of each marked loop's body for each of its turns. WGSL cannot ask for that,
    /// and an array that is indexed in a loop leaves the registers.
    fn unroll(&self, mut lines: &[&str], out: &mut String) {
        while let [line, rest @ ..] = lines {
            lines = rest;
            if !line.ends_with("{ // unrolled") {
                *out += line;
                *out += "\n";
                continue;
            }
            let words: Vec<_> = line.split([' ', ';']).filter(|word| !word.is_empty()).collect();
            let ["for", "(var", counter, "=", "0u", _, "<", bound, ..] = words[..] else {
                panic!("an unrolled loop must count up from 0u: {line}")
            };
            let closing = line.replace(line.trim_start(), "}");
            let length = lines.iter().position(|line| *line == closing).expect("the loop ends at its own indentation");
            for turn in 0..self.value_of(bound) {
                *out += &format!("{{ const {counter} = {turn}u;\n");
                self.unroll(&lines[..length], out);
                *out += "}\n";
            }
            lines = &lines[length + 1..];
        }
    }

    /// The value of an unrolled loop's bound, as the shaders define it.
    fn value_of(&self, bound: &str) -> usize {
        match bound {
            "ROWS" => self.shape.rows,
            "BLOCKS" => self.shape.rows / 4,
            "COLUMNS" => self.shape.columns,
            "QUADS" => self.shape.columns / 4,
            "BLOCK" | "4" => 4,
            "WORD" => 32,
            "WORD_QUADS" => 8,
            _ => panic!("{bound} is not a known bound of an unrolled loop"),
        }
    }
}

#[cfg(test)]
mod tests {
    use naga::back::{hlsl, msl};
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    use super::*;

    /// The tests run on Vulkan, so this is all that stands between a change and Metal or DX12.
    #[test]
    fn every_shader_translates_to_msl_and_hlsl() {
        let others = [Shader::Dtsm, Shader::Order, Shader::Select, Shader::Matches, Shader::Limit];
        let tables = Metric::ALL.map(|metric| [false, true].map(|is_whole| Shader::Table { metric, is_whole }));
        for shader in tables.into_iter().flatten().chain(others) {
            for (axes, shape) in [(2, Shape::FOR_CARDS), (3, Shape { rows: 8, columns: 8, workgroup: 16 })] {
                let source = Variant { shader, axes, shape }.source();
                let module = naga::front::wgsl::parse_str(&source)
                    .unwrap_or_else(|error| panic!("{shader:?}: {}", error.emit_to_string(&source)));
                let info = Validator::new(ValidationFlags::all(), Capabilities::IMMEDIATES)
                    .validate(&module)
                    .unwrap_or_else(|error| panic!("{shader:?}: {}", error.emit_to_string(&source)));

                let options = msl::Options { lang_version: (2, 0), ..Default::default() };
                let (metal, translated) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
                assert!(translated.entry_point_names[0].is_ok() && metal.contains("kernel void"), "{shader:?}");

                let options = hlsl::Options { immediates_target: Some(Default::default()), ..Default::default() };
                let mut direct3d = String::new();
                let translated = hlsl::Writer::new(&mut direct3d, &options, &Default::default())
                    .write(&module, &info, None)
                    .unwrap();
                assert!(translated.entry_point_names[0].is_ok() && direct3d.contains("[numthreads("), "{shader:?}");
            }
        }
    }
}
