//! The yardstick of replay.py: reads every number of a CSV file, and does nothing with them.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // `cargo bench` adds a flag of its own, and names no file.
    let Some(path) = std::env::args().skip(1).find(|word| word != "--bench") else {
        return Ok(());
    };
    let mut reader = csv::Reader::from_path(path)?;
    let (mut row, mut sum) = (csv::StringRecord::new(), 0.0);
    while reader.read_record(&mut row)? {
        for cell in &row {
            sum += cell.parse::<f64>()?;
        }
    }
    println!("{sum}");
    Ok(())
}
