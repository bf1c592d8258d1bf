-- The control unit of a systolic cell, after Maslennikow: one fixed program, which a table of parameters fits to the cell.
--
-- Each row of the table is a nest of LOOPS counted loops. It issues its word once in each iteration, and the words
-- of the rows that issue in a step are ORed together. Step 0 is the first clock cycle after the reset.
--
--   TIMES, row by row:                   first step, then for each loop from the outermost: turns, steps
--   WORDS, WIDTH bits each, row by row:  first word, then for each loop: change
--
-- When a loop takes its next turn, the row issues `steps` steps after it last did, with `change` added to its word.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity array_control is
  generic (
    WIDTH, STEP_BITS, ROWS, LOOPS : positive;  -- STEP_BITS is enough for any of the TIMES
    TIMES : integer_vector;
    WORDS : std_logic_vector);
  port (
    clk, rst : in  std_logic;
    word     : out std_logic_vector(WIDTH - 1 downto 0) := (others => '0'));
end entity;

architecture rtl of array_control is
  subtype word_type is unsigned(WIDTH - 1 downto 0);
  subtype step_type is natural range 0 to 2 ** STEP_BITS - 1;
  type word_list is array (0 to ROWS - 1) of word_type;
  type turn_list is array (1 to LOOPS) of step_type;

  constant ALL_TIMES : integer_vector(0 to ROWS * (1 + 2 * LOOPS) - 1) := TIMES;
  constant ALL_WORDS : std_logic_vector(0 to ROWS * (1 + LOOPS) * WIDTH - 1) := WORDS;

  function time_at(row, column : natural) return natural is
  begin
    return ALL_TIMES(row * (1 + 2 * LOOPS) + column);
  end function;

  function word_at(row, column : natural) return word_type is
    constant FIRST : natural := (row * (1 + LOOPS) + column) * WIDTH;
  begin
    return unsigned(ALL_WORDS(FIRST to FIRST + WIDTH - 1));
  end function;

  signal issues  : boolean_vector(word_list'range) := (others => false);
  signal current : word_list := (others => (others => '0'));
begin
  each_row : for row in 0 to ROWS - 1 generate
    signal running : boolean := false;
    signal idle    : step_type := 0;  -- steps until it issues
    signal turns   : turn_list := (others => 0);
  begin
    issues(row) <= running and idle = 0;

    process (clk)
    begin
      if rising_edge(clk) then
        if rst = '1' then
          running      <= true;
          idle         <= time_at(row, 0);
          current(row) <= word_at(row, 0);
          turns        <= (others => 0);
        elsif running and idle > 0 then
          idle <= idle - 1;
        elsif running then
          running <= false;
          for level in LOOPS downto 1 loop
            if turns(level) < time_at(row, 2 * level - 1) - 1 then
              running      <= true;
              turns(level) <= turns(level) + 1;
              idle         <= time_at(row, 2 * level) - 1;
              current(row) <= current(row) + word_at(row, level);
              exit;
            end if;
            turns(level) <= 0;
          end loop;
        end if;
      end if;
    end process;
  end generate;

  process (issues, current)
    variable merged : word_type;
  begin
    merged := (others => '0');
    for row in issues'range loop
      if issues(row) then
        merged := merged or current(row);
      end if;
    end loop;
    word <= std_logic_vector(merged);
  end process;
end architecture;
