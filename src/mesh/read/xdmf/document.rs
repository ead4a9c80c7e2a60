//! The arrays that the `DataItem`s of an XDMF file hold or point to.

use std::fmt::Display;
use std::path::Path;

use roxmltree::Node;

use crate::error::{Error, Result};
use crate::mesh::read::arrays::length;
use crate::mesh::read::hdf5;
use crate::mesh::read::room::Room;
use crate::mesh::read::xml::{Xml, children, has, numbers, texts};

/// The values of an element, where an array has no rows to tell.
const CORNERS: usize = 4;

/// Whole numbers are held as reals too, exactly up to 2^53.
pub struct Array {
    pub values: Vec<f64>,
    /// The last dimension, if there are several.
    pub columns: Option<usize>,
}

pub struct Document<'a> {
    pub xml: Xml<'a>,
    pub room: Room,
}

impl Document<'_> {
    pub fn error(&self, node: Node, message: impl Display) -> Error {
        self.xml.error(node, message)
    }

    /// A fault that no XDMF writer would commit.
    pub fn damaged(&self, node: Node, cause: impl Display) -> Error {
        self.error(node, format!("{cause}. Write the mesh again, and keep its .xdmf and .h5 files together"))
    }

    /// Refuses an `item` of so many `values`, in rows of so many `columns`, if it has more elements than there is memory for.
    fn admit(&self, item: Node, values: usize, columns: Option<usize>) -> Result<()> {
        if item.parent().is_none_or(|owner| owner.tag_name().name() != "Topology") {
            return Ok(());
        }
        let elements = values / columns.filter(|&columns| columns > 1).unwrap_or(CORNERS);
        self.room.admit_elements(
            self.xml.path,
            elements,
            self.xml.tree.input_text().len() + values * size_of::<f64>(),
        )
    }

    /// The data of a `Topology`, `Geometry` or `Attribute`.
    pub fn data(&self, owner: Node) -> Result<Array> {
        let item = children(owner, "DataItem").next();
        self.array(
            item.ok_or_else(|| {
                self.damaged(owner, format!("the {} has no DataItem", owner.tag_name().name()))
            })?,
        )
    }

    pub fn array(&self, item: Node) -> Result<Array> {
        let is_plain = !item.has_attribute("Reference") && children(item, "DataItem").next().is_none();
        if is_plain && has(item, "Format", "HDF") {
            return self.hdf5_array(item, texts(item).collect::<String>().trim());
        }
        if !is_plain || (item.has_attribute("Format") && !has(item, "Format", "XML")) {
            return Err(self.error(
                item,
                "only a plain DataItem of Format HDF or XML can be read. Write the mesh in one of these, \
                 for instance with `meshio convert FILE new.xdmf`",
            ));
        }
        let values = numbers(item).map_err(|cause| self.damaged(item, cause))?;
        let dimensions = item.attribute("Dimensions").unwrap_or_default().split_ascii_whitespace();
        let shape: Vec<usize> = dimensions.map_while(|word| word.parse().ok()).collect();
        let announced = length(&shape);
        if !shape.is_empty() && announced != values.len() {
            let found = values.len();
            return Err(self.damaged(
                item,
                format!("the DataItem has {found} numbers, but its Dimensions say {announced}"),
            ));
        }
        let columns = shape.iter().skip(1).next_back().copied();
        self.admit(item, values.len(), columns)?;
        Ok(Array { values, columns })
    }

    fn hdf5_array(&self, item: Node, address: &str) -> Result<Array> {
        let Some((file, name)) =
            address.rfind(":/").or(address.rfind(':')).map(|at| (&address[..at], &address[at + 1..]))
        else {
            return Err(self.damaged(item, format!("`{address:.80}` is not of the form FILE:/DATASET")));
        };
        // Some writers record a path that held only where they ran.
        let folder = self.xml.path.parent().unwrap_or(Path::new(""));
        let written = folder.join(file.replace('\\', "/"));
        let beside = folder.join(written.file_name().unwrap_or_default());
        let Some(path) = [&written, &beside].into_iter().find(|path| path.is_file()) else {
            let message = format!(
                "the data file {} is missing. Copy it along with the .xdmf file, under that name",
                written.display()
            );
            return Err(self.error(item, message));
        };
        let unreadable = |cause: hdf5_metno::Error| {
            self.damaged(item, format!("cannot read {name} in {}: {cause}", path.display()))
        };
        let file = hdf5_metno::File::open(path).map_err(unreadable)?;
        let (dataset, shape) = hdf5::dataset(&file, name).map_err(unreadable)?;
        let columns = shape.iter().skip(1).next_back().copied();
        self.admit(item, length(&shape), columns)?;
        Ok(Array { values: dataset.read_raw().map_err(unreadable)?, columns })
    }
}
