//! Compiles the `.proto` files with protox, so that no protoc is needed.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

use tonic_prost_build::{Builder, configure};

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let builder = configure().extern_path(".shorproof.v1.Candidates", "crate::list::Candidates");
    compile("proto", "proto/shorproof/v1", &out, builder)?;
    // Callers build the first release's structs field by field, so those are generated as they were.
    compile("released", "released", &out.join("released"), configure())
}

fn compile(root: &str, folder: &str, out: &Path, builder: Builder) -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={root}");
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        files.push(entry?.path());
    }
    files.retain(|path| path.extension().is_some_and(|ending| ending == "proto"));
    files.sort();

    let mut compiler = protox::Compiler::new([root])?;
    compiler.include_source_info(true).include_imports(true);
    compiler.open_files(files)?;
    fs::create_dir_all(out)?;
    fs::write(
        out.join("descriptors.bin"),
        compiler.encode_file_descriptor_set(),
    )?;
    builder
        .bytes(".")
        .build_transport(false)
        .out_dir(out)
        .compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
