-- A link of a systolic array: what goes in comes out STEPS clock cycles later.
-- With none it is a wire, and with many a ring of words in a memory. The reset clears only a link of FLAGS.
library ieee;
use ieee.std_logic_1164.all;

entity array_delay is
  generic (WIDTH : positive; STEPS : natural; FLAGS : boolean := false);
  port (
    clk, rst   : in  std_logic;
    d          : in  std_logic_vector(WIDTH - 1 downto 0);
    q          : out std_logic_vector(WIDTH - 1 downto 0) := (others => '0'));
end entity;

architecture rtl of array_delay is
begin
  link : if STEPS = 0 generate
    q <= d;
  elsif STEPS <= 8 or FLAGS generate
    type words is array (1 to STEPS) of std_logic_vector(d'range);
    signal held : words := (others => (others => '0'));
  begin
    q <= held(STEPS);
    process (clk)
    begin
      if rising_edge(clk) then
        for stage in 2 to STEPS loop
          held(stage) <= held(stage - 1);
        end loop;
        held(1) <= d;
        if rst = '1' and FLAGS then
          held <= (others => (others => '0'));
        end if;
      end if;
    end process;
  else generate
    process (clk)
      type words is array (0 to STEPS - 2) of std_logic_vector(d'range);
      variable held   : words := (others => (others => '0'));
      variable oldest : natural range words'range := 0;
    begin
      if rising_edge(clk) then
        q <= held(oldest);
        held(oldest) := d;
        oldest := 0 when oldest = STEPS - 2 else oldest + 1;
      end if;
    end process;
  end generate;
end architecture;
