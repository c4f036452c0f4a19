"""What is written from a variable table: descriptions, archives, references, SSPs and Modelica."""
